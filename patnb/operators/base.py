"""What every PAT operator has: checked inputs, a forward map and its transpose."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from patnb.model import checks
from patnb.model.checks import Array

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_SAFE_EXPONENT = 16


class LinearPATOperator(ABC):
    """A linear map from images of ``image_shape`` to data of ``data_shape``."""

    image_shape: tuple[int, ...]
    data_shape: tuple[int, int]
    dtype: np.dtype

    @abstractmethod
    def forward(self, p0: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, f: Array) -> Array: ...

    def as_linear_operator(self) -> "LinearOperator":
        """This operator on flattened arrays, for ``scipy.sparse.linalg`` and PyLops."""
        from scipy.sparse.linalg import LinearOperator  # slow to import

        return LinearOperator(
            (math.prod(self.data_shape), math.prod(self.image_shape)),
            matvec=lambda x: self.forward(x.reshape(self.image_shape)).ravel(),
            rmatvec=lambda y: self.adjoint(y.reshape(self.data_shape)).ravel(),
            dtype=self.dtype,
        )

    def _apply(
        self, linear_map: Callable[[Array], Array], name: str, value: Array, shape: tuple[int, ...]
    ) -> Array:
        """Check ``value``, map it, and return the result in the memory that it came from.

        Very large or small inputs are scaled by a power of two, which is exact. Otherwise the
        fields could overflow float32, or sink into denormal numbers, which are slow.
        """
        array = checks.real_array(name, value, shape)
        xp = checks.array_module(array)
        _, exponent = math.frexp(max(float(array.max()), -float(array.min())))
        exponent = exponent if abs(exponent) > _SAFE_EXPONENT else 0
        result = linear_map(xp.ldexp(array, -exponent) if exponent else array)
        result = checks.to_host(result) if xp is np else xp.asarray(result)
        with np.errstate(over="ignore"):
            result = xp.ldexp(result, exponent) if exponent else result
        if not bool(xp.isfinite(result).all()):
            raise ValueError(
                f"the result overflows {self.dtype}; scale {name} down, check that the grid and "
                "the medium are in SI units, or use dtype='float64'"
            )
        return result
