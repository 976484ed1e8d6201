"""The one place that imports Numba's CUDA target."""

from typing import Any

import numba.cuda

cuda: Any = numba.cuda

SIMULATED = "simulator" in cuda.jit.__module__

# Only a function that is inlined like this can be compiled on a machine with no driver.
inlined = cuda.jit(device=True, inline="always")
