"""The checks behind a chapter's prose."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def claim(words: str) -> Iterator[None]:
    """Run the assertions behind a sentence, and say so in words if it no longer holds.

    The message goes to standard error, and the notebook runs on. The book's build names it, and
    its tests fail on it. Another error in the block, such as a missing date, is reported too.

    Parameters
    ----------
    words : str
        The sentence that the assertions in the block support.

    Returns
    -------
    context manager
        Use it in a ``with`` statement.

    Examples
    --------
    >>> import tailquant as tq
    >>> with tq.plots.claim("The VaR of a long position is negative."):
    ...     assert -2.3 < 0
    """
    try:
        yield
    except AssertionError:
        print(*f"No longer holds: {words}".split(), file=sys.stderr)  # always on one line
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        print(*f"Cannot be checked: {words} ({cause})".split(), file=sys.stderr)
