"""Every kernel compiles to PTX, for the argument types that the engine really passes."""

import re

import numpy as np
import pytest

from patnb.engines.cuda.device import Buffer, kernel_arguments
from patnb.operators.algebraic_adjoint import algebraic_adjoint
from patnb.operators.analytic_adjoint import analytic_adjoint
from patnb.operators.forward import forward
from patnb.operators.time_reversal import time_reversal
from patnb.reconstruction import tv
from tests.cuda.problems import GRIDS, operator


class Recorder:
    """A device that runs nothing, and notes the types of each launch."""

    xp = np

    def __init__(self):
        self.launches = set()

    def free_memory(self):
        return 10**9

    def buffer(self, array):
        return Buffer(array, array)

    def plan(self, count, shape, dtype):
        return (lambda source, target: None,) * 2

    def launch(self, kernel, threads, *arguments):
        from numba.cuda.typing.typeof import typeof

        self.launches.add((kernel, tuple(map(typeof, kernel_arguments(arguments)))))

    def synchronize(self):
        pass


def launches(dtype, monkeypatch):
    from contextlib import nullcontext

    from patnb.engines.cuda.engine import CudaEngine
    from patnb.reconstruction.tv_cuda import DeviceKernels

    device = Recorder()
    monkeypatch.setattr(tv, "_kernels_for", lambda *x: nullcontext(DeviceKernels(device, *x)))
    for (shape, pml), uniform in zip(GRIDS.values(), (False, True, False), strict=True):
        scheme = operator("numpy", shape, pml, dtype, uniform=uniform, dt=4e-8)._scheme
        engine = CudaEngine(scheme, device)
        traces = forward(engine, scheme, engine.zeros(scheme.shape))
        for send_back in (algebraic_adjoint, analytic_adjoint, time_reversal):
            send_back(engine, scheme, traces)
        tv.prox_tv(np.ones(shape, dtype), 0.1, 1)
    return device.launches


def ptx(kernel, signature):
    from numba import cuda

    return cuda.compile_ptx(kernel, signature, cc=(8, 0))[0]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_every_kernel_compiles_in_its_own_precision(installed, monkeypatch, dtype):
    installed("numba_cuda")
    from patnb.engines.cuda import kernels, sensor_kernels
    from patnb.reconstruction import tv_cuda

    defined = [
        value
        for module in (kernels, sensor_kernels, tv_cuda)
        for value in vars(module).values()
        if isinstance(value, type(kernels.update)) and not value.targetoptions["device"]
    ]
    launched = launches(dtype, monkeypatch)
    # One signature each, so a process compiles each kernel once for any grid and medium.
    assert sorted(k.__name__ for k, _ in launched) == sorted(k.__name__ for k in defined)

    own, other = ("f32", "f64") if dtype == "float32" else ("f64", "f32")
    for kernel, signature in launched:
        code = ptx(kernel, signature)
        assert ".entry" in code and "st.global" in code, kernel
        assert re.search(rf"\b(add|mul|fma)\.(rn\.)?{own}\b", code), kernel
        assert f".{other}" not in code, kernel
        assert not re.search(r"\b(call|atom)\.", code), kernel


def test_a_python_float_would_show_as_f64(installed):
    installed("numba_cuda")
    from numba import cuda

    def scale(values):
        values[0] *= 0.1

    assert "mul.f64" in ptx(scale, (cuda.float32[::1],)).replace(".rn", "")
