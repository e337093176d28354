"""Engle and Manganelli's dynamic quantile test: does anything known earlier predict violations?"""

import numpy as np

from tailquant._types import Bools, Floats
from tailquant.evaluation.coverage import Outcome, undefined

__all__ = ["dq"]


def dq(hits: Bools, p: float, known: Floats, lags: int) -> Outcome:
    """Test whether anything known earlier predicts the violations: the dynamic quantile test.

    It regresses ``hits - p`` on the columns of ``known`` and on its own lags. This is the
    out-of-sample form, which takes the forecasts as given.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        The probability of a violation under a correct model, in (0, 1): 0.01 for the 99% VaR of
        either position.
    known : array
        The instruments, with a row for each day and a column for each instrument. Row t must be
        known before day t. No constant is added, so include a column of ones.
    lags : int
        The number of lagged violations among the instruments, at least 0.

    Returns
    -------
    Outcome
        The ``statistic`` is the explained sum of squares over ``p (1 - p)``. It has as many degrees
        of freedom as there are linearly independent instruments.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.dynamic import dq
    >>> hits = np.isin(np.arange(250), [100, 103, 105])
    >>> test = dq(hits, 0.01, known=np.ones((250, 1)), lags=4)
    >>> round(test.statistic), test.df
    (71, 5)
    """
    n, wanted = len(hits), known.shape[1] + lags
    if n - lags <= wanted:
        return undefined(f"needs more than {wanted + lags} days, got {n}")
    surprise = hits - p
    X = np.column_stack([known[lags:], *(surprise[lags - j : n - j] for j in range(1, lags + 1))])
    X /= np.maximum(np.abs(X).max(axis=0), np.finfo(float).tiny)
    coefficients, _, rank, _ = np.linalg.lstsq(X, surprise[lags:], rcond=1e-10)
    if rank == 0:
        return undefined("the instruments are all zero")
    explained = X @ coefficients
    note = f"{wanted - rank} of {wanted} instruments are redundant" if rank < wanted else ""
    return Outcome(float(explained @ explained) / (p * (1 - p)), int(rank), note)
