"""What the engine asks of the place where it runs: ``gpu.py`` or ``simulator.py``."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np

from patnb.model.checks import Array


class Buffer(NamedTuple):
    """One piece of device memory, seen in two ways."""

    array: Array  # for array arithmetic and FFTs
    view: Any  # for kernels


Transform = Callable[[Array, Array], None]
"""``transform(source, target)``: an FFT that neither allocates nor divides by the length."""

Transforms = tuple[Transform, Transform]


class Device(Protocol):
    """Work is queued in order on one stream, and only `synchronize` waits for it."""

    xp: ModuleType

    def free_memory(self) -> int:
        """In bytes."""

    def buffer(self, array: Array) -> Buffer:
        """Make a C-ordered array of ``xp`` visible to kernels, without a copy."""

    def plan(self, count: int, shape: tuple[int, ...], dtype: np.dtype) -> Transforms:
        """The real FFT and its inverse, each for ``count`` fields of ``shape`` at once.

        The inverse may overwrite the spectra.
        """

    def launch(self, kernel: Any, threads: int, *arguments: Any) -> None:
        """Queue ``kernel`` on at least ``threads`` threads. Arrays come as `Buffer` objects."""

    def synchronize(self) -> None:
        """Wait until the queue is empty."""


def kernel_arguments(arguments: tuple[Any, ...]) -> list[Any]:
    return [value.view if isinstance(value, Buffer) else value for value in arguments]
