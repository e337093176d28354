"""The library's warnings, and ways to hold some back that are safe among threads.

``warnings.catch_warnings`` saves and restores one list of filters that all threads share. Two
threads that use it at once can leave warnings off for good, so the models never call it.
"""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_UNREPORTED: ContextVar[tuple[type[Warning], ...]] = ContextVar("held", default=())
_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)
_FILTERS = threading.RLock()


class InputWarning(UserWarning):
    """The input is valid, but probably not what was meant.

    For example, the returns look like prices, or the forecasts are in other units.
    """


class ConvergenceWarning(UserWarning):
    """A fit stopped short of a solution, or found one that cannot be trusted.

    The result is still returned. Check it before you rely on it.
    """


# Kinds that some caller expects, and so holds back. Users filter them by the two classes above.


class RangeWarning(InputWarning):
    """Some days have no sound range, so the closes stand in."""


class SizeWarning(InputWarning):
    """A forecast or a setting seems to be meant for other units, or for another horizon."""


class ThinCrossSectionWarning(InputWarning):
    """A cross-section has too few stocks in its tail."""


class UnsoundFitWarning(ConvergenceWarning):
    """Unsound fits of a model. ``plain`` says so without Python's names, for a report."""

    def __init__(self, message: str, plain: str = "") -> None:
        super().__init__(message)
        self.plain = plain or message


class ComparisonWarning(UserWarning):
    """A summary of what a comparison's result lists in full."""


class ComparisonInputWarning(ComparisonWarning, InputWarning):
    """A summary of failures, or of doubts about the input."""


class ComparisonFitWarning(ComparisonWarning, ConvergenceWarning):
    """A summary of unsound fits."""


def plain(warning: Warning | str) -> str:
    """A warning's words for a report."""
    return str(getattr(warning, "plain", warning))


def warn(message: str | Warning, category: type[Warning] = InputWarning) -> None:
    """Warn, pointing at the first caller outside this package."""
    warning = category(message) if isinstance(message, str) else message
    if isinstance(warning, _UNREPORTED.get()):
        return
    if (found := _COLLECTED.get()) is not None:
        found.append(warning)
        return
    package = str(Path(__file__).parents[1])
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(warning, stacklevel=depth)


def warn_if_unsound(model: object, problem: str) -> None:
    """Pass on the problem of one fit, if it has one."""
    if problem:
        warn(UnsoundFitWarning(f"{model!r}: {problem}", problem))


@contextmanager
def unreported(*categories: type[Warning]) -> Iterator[None]:
    """Hold back some of our warnings in this thread, for a caller that reports them itself."""
    token = _UNREPORTED.set((*_UNREPORTED.get(), *categories))
    try:
        yield
    finally:
        _UNREPORTED.reset(token)


def held() -> tuple[type[Warning], ...]:
    """The kinds that are being held back, to tell a worker."""
    return _UNREPORTED.get()


@contextmanager
def collected(unwanted: tuple[type[Warning], ...]) -> Iterator[list[Warning]]:
    """Gather our warnings in this thread, for a worker to hand back."""
    found: list[Warning] = []
    token = _COLLECTED.set(found)
    try:
        with unreported(*unwanted):
            yield found
    finally:
        _COLLECTED.reset(token)


@contextmanager
def silence(*packages: str) -> Iterator[None]:
    """Ignore the warnings that arise in other packages. Threads take turns."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=rf"({'|'.join(packages)})\b")
        yield
