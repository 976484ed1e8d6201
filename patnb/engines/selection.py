"""Choosing an engine. Each is imported only when it is used, to keep start-up short."""

from patnb.engines.protocol import Engine
from patnb.model import checks
from patnb.scheme import Scheme

ENGINES = ("auto", "numpy", "numba")

# Below these sizes a further thread costs more than it saves; benchmarks/ measures them.
_NODES_PER_THREAD = {"numpy": 100_000, "numba": 100_000}


def resolve_engine(name: str, shape: tuple[int, ...]) -> str:
    """The engine that ``name`` stands for on a padded grid, or an error if it cannot run there."""
    checks.one_of("engine", name, ENGINES)
    return "numba" if name == "auto" else name


def make_engine(name: str, scheme: Scheme, requested_threads: int | None) -> Engine:
    from patnb.engines import threads

    count = threads.choose(requested_threads, scheme.padded.size, _NODES_PER_THREAD[name])
    if name == "numpy":
        from patnb.engines.numpy_engine import NumpyEngine

        return NumpyEngine(scheme, count)
    from patnb.engines.numba_engine import NumbaEngine

    return NumbaEngine(scheme, count)
