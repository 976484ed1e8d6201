"""What the operators ask of an engine.

An `Engine` holds one problem's coefficients. A `Wave` holds the fields of one run and takes
single steps. The time loops are in ``patnb.operators``, written once for all engines.
"""

from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from patnb.model.checks import Array


class Signal(NamedTuple):
    """One value per sensor: ``first_weight * traces[first] + second_weight * traces[second]``.

    Every source that the operators need is such a mix of two samples, so none is stored.
    """

    first: int
    first_weight: float = 1.0
    second: int = 0
    second_weight: float = 0.0


class Wave(Protocol):
    """Fields on the padded grid, at rest to begin with.

    A run calls either the transposed methods or the others, never both.
    """

    def start(self, p0: Array) -> None:
        """Set the pressure to ``p0`` at t = 0, with the fluid at rest."""

    def start_transposed(self) -> Array:
        """End a transposed run, and return its result."""

    def step(self) -> None:
        """Advance by one time step."""

    def step_transposed(self) -> None:
        """Apply the transpose of `step`."""

    def record(self, sample: int) -> None:
        """Store the pressure at the sensors in ``traces[sample]``."""

    def record_transposed(self, sample: int) -> None:
        """Apply the transpose of `record`. At most once between steps."""

    def step_with_source(self, signal: Signal) -> None:
        """Advance, and add the mass ``ρ0 Wᵀ signal``."""

    def step_with_constraint(self, signal: Signal) -> None:
        """Advance, and force the pressure to ``signal`` at the nodes nearest the sensors."""

    def pressure(self) -> Array:
        """A copy of the pressure."""


class Engine(Protocol):
    """Arrays that pass through these methods live where the engine computes."""

    name: str

    def asarray(self, array: Array) -> Array:
        """``array`` in C order and the working precision, in the engine's memory."""

    def zeros(self, shape: tuple[int, ...]) -> Array:
        """Zeros in the working precision, in the engine's memory."""

    def smooth(self, field: Array) -> Array:
        """Apply Q to a field on the padded grid."""

    def wave(self, traces: Array) -> AbstractContextManager[Wave]:
        """Begin a run that reads or writes ``traces``, of shape ``(n_samples, n_sensors)``."""
