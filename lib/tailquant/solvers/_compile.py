"""The one way in which the solvers call numba."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

#: As ``fastmath``, this lets sums vectorise and keeps infinities meaningful.
FAST = {"reassoc", "contract"}

# A function's machine code includes the functions that it calls and the constants that it reads,
# but numba's cache watches only the function's own file, and pip leaves that cache behind. So the
# cache's files are named for the source of all the solvers, which use nothing outside this folder.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCE).hexdigest()[:10]


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Like ``numba.njit``. The machine code is kept on disk, if any folder can take it."""

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{_EDITION}"
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the home folder can be written to
            return njit(**options)(function)

    return decorate
