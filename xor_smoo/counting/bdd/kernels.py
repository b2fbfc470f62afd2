"""The sweeps in machine code. Importing this imports numba."""

from xor_smoo.counting.bdd import sweeps
from xor_smoo.jit import kernel

sweep_up = kernel(sweeps.sweep_up)
sweep_down = kernel(sweeps.sweep_down)
