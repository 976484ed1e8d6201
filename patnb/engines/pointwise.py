"""The arithmetic at one node, written once. The CPU and CUDA kernels inline these functions.

They hold no number literals, because Numba would promote float32 to float64 to match one.
"""

from typing import Any


def damped_update(field: Any, pml: Any, coefficient: Any, derivative: Any) -> Any:
    """Conservation of momentum or of mass, between two half-steps of PML damping."""
    return pml * (pml * field - coefficient * derivative)


def damped_update_transposed(field: Any, pml: Any, coefficient: Any) -> tuple[Any, Any]:
    """What `damped_update` hands back to its ``field`` and to its ``derivative``."""
    damped = pml * field
    return pml * damped, -coefficient * damped


def differentiate(spectrum: Any, kappa: Any, multiplier: Any) -> Any:
    """A derivative in k-space, with its correction κ."""
    return spectrum * (kappa * multiplier)


def mix(first: Any, first_weight: Any, second: Any, second_weight: Any) -> Any:
    """One sensor's value of a `patnb.engines.protocol.Signal`."""
    return first_weight * first + second_weight * second
