"""The two kernels of the TV prox on a GPU, around the arithmetic of ``tv_pointwise.py``."""

from patnb.engines.cuda.compiler import cuda, inlined
from patnb.engines.cuda.device import Device
from patnb.model.checks import Array
from patnb.reconstruction import tv_pointwise

_primal = inlined(tv_pointwise.primal)
_dual_step = inlined(tv_pointwise.dual_step)


@inlined
def _node(image: Array, thread: int) -> tuple[int, int, int]:
    """Neighbouring threads take neighbours along the last axis, so accesses are coalesced."""
    _, ny, nz = image.shape
    row = thread // nz
    return row // ny, row % ny, thread % nz


@cuda.jit
def primal(image: Array, noisy: Array, dual: Array, alpha: float, floor: float) -> None:
    i, j, k = _node(image, cuda.grid(1))
    if i < len(image):
        image[i, j, k] = _primal(noisy, dual, alpha, floor, i, j, k)


@cuda.jit
def dual_step(dual: Array, ahead: Array, image: Array, step: float, momentum: float) -> None:
    i, j, k = _node(image, cuda.grid(1))
    if i < len(image):
        _dual_step(dual, ahead, image, step, momentum, i, j, k)


class DeviceKernels:
    """The functions of ``tv_kernels.py``, for ``arrays`` on a device. Each is wrapped once."""

    def __init__(self, device: Device, *arrays: Array) -> None:
        self._launch = device.launch
        self._buffers = {id(array): device.buffer(array) for array in arrays}

    def primal(self, image: Array, noisy: Array, dual: Array, alpha: float, floor: float) -> None:
        buffers = (self._buffers[id(array)] for array in (image, noisy, dual))
        self._launch(primal, image.size, *buffers, alpha, floor)

    def dual_step(
        self, dual: Array, ahead: Array, image: Array, step: float, momentum: float
    ) -> None:
        buffers = (self._buffers[id(array)] for array in (dual, ahead, image))
        self._launch(dual_step, image.size, *buffers, step, momentum)
