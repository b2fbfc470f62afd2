"""What a count is: its logic, its uncertainty and its monotonicity."""

from xor_smoo.structure.description import Structure, structure_of

__all__ = ["Structure", "structure_of"]
