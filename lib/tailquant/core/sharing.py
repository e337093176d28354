"""Doing once the work that several levels, or several models, have in common.

A GARCH likelihood is the same at every level, and for filtered HS too. A model wraps such a step in
:func:`shared`, and a caller that runs the models one after another does so within :func:`sharing`.
The forecasts are those of separate runs, to the last digit.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tailquant._types import Floats

Result = TypeVar("Result")
_SCOPE: ContextVar[tuple[dict[Hashable, Any], Sequence[float]] | None] = ContextVar(
    "sharing", default=None
)


@contextmanager
def sharing(levels: Sequence[float]) -> Iterator[None]:
    """Remember shared steps in this thread, for runs at these levels on one set of windows."""
    token = _SCOPE.set(({}, levels))
    try:
        yield
    finally:
        _SCOPE.reset(token)


def levels_wanted() -> Sequence[float]:
    """The levels of the runs that share their work, if there are any."""
    return scope[1] if (scope := _SCOPE.get()) else ()


def shared(step: Hashable, arrays: Sequence[Floats], compute: Callable[[], Result]) -> Result:
    """The result of ``compute``, which must depend only on ``step`` and the arrays."""
    if (scope := _SCOPE.get()) is None:
        return compute()
    memory, key = scope[0], (step, *(hash(array.tobytes()) for array in arrays))
    if key not in memory:
        memory[key] = compute()
    return memory[key]
