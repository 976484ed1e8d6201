"""A tiny computation that needs every part of a CUDA installation."""

import numpy as np

from patnb.engines.cuda import kernels
from patnb.engines.cuda.device import Device


def run_trial(device: Device) -> None:
    """Raise unless array arithmetic, both FFTs and a kernel work together."""
    xp, n = device.xp, 6
    values = np.arange(n, dtype=np.float32).reshape(1, n)
    field = device.buffer(xp.asarray(values) + 1)
    spectrum = xp.zeros((1, n // 2 + 1), np.complex64)
    forward, inverse = device.plan(1, (n,), values.dtype)
    forward(field.array, spectrum)
    inverse(spectrum, field.array)
    device.launch(kernels.scaled_sum, n, field, field, field)
    error = float(abs(field.array - xp.asarray((n * (values + 1)) ** 2)).max())
    if not error < 0.1:  # the values are whole numbers up to 1,296
        raise RuntimeError("a trial computation gave a wrong result")
