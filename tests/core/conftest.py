import pytest

from patnb.engines import cuda

ON_GPU = pytest.param(
    "cuda",
    marks=[pytest.mark.gpu, pytest.mark.skipif(not cuda.gpu_available(), reason="no usable GPU")],
)


@pytest.fixture(scope="session", params=["numpy", "numba", "fused", ON_GPU])
def engine(request):
    return request.param


@pytest.fixture(scope="session", params=["numpy", "numba", ON_GPU])
def engine_1d(request):
    """The fused engine has no 1D form."""
    return request.param


@pytest.fixture(scope="session", params=["numba", "fused", ON_GPU])
def fast_engine(request):
    return request.param
