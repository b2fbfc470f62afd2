"""The former place of `exogenous`."""

from xor_smoo.structure.exogenous import exogenous

__all__ = ["exogenous"]
