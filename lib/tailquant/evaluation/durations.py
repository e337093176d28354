"""Backtests on the waiting times between violations, which should be geometric."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

from tailquant._types import Bools, Floats
from tailquant.evaluation.coverage import Outcome, pof, undefined

__all__ = ["tbf", "tbfi", "tuff", "weibull"]


def _waits(hits: Bools) -> Floats:
    """The days up to and including each violation, since the last one or the start."""
    return np.diff(np.flatnonzero(hits), prepend=-1).astype(float)


def _geometric_ratio(waits: Floats, p: float) -> float:
    """The likelihood ratios, summed, of each wait at its own best rate against ``p``."""
    best = xlogy(waits - 1, 1 - 1 / waits) - np.log(waits)
    return max(2 * float(np.sum(best - np.log(p) - (waits - 1) * np.log1p(-p))), 0.0)


def tuff(hits: Bools, p: float) -> Outcome:
    """Test whether the first violation came too early or too late: time until first failure.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        The probability of a violation under a correct model, in (0, 1): 0.01 for the 99% VaR of
        either position.

    Returns
    -------
    Outcome
        The likelihood ratio ``statistic``, with 1 degree of freedom. It is NaN if there is no
        violation.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. *The Journal of
    Derivatives*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.durations import tuff
    >>> test = tuff(np.arange(250) == 2, 0.01)
    >>> round(test.statistic, 1), test.note
    (5.4, 'first on day 3')
    """
    if not hits.any():
        return undefined("no violation")
    wait = int(np.argmax(hits)) + 1
    return Outcome(_geometric_ratio(np.array([float(wait)]), p), 1, f"first on day {wait:,}")


def tbfi(hits: Bools, p: float) -> Outcome:
    """Test all the waits between violations: Haas's time between failures.

    Its chi-squared p-value rejects too often. :func:`~tailquant.backtest` can simulate a better
    one.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        The probability of a violation under a correct model, in (0, 1): 0.01 for the 99% VaR of
        either position.

    Returns
    -------
    Outcome
        The sum of the :func:`tuff` statistics of the waits, with one degree of freedom for each
        violation. It is NaN if there is none.

    References
    ----------
    Haas (2001). New methods in backtesting. *Research Center caesar, Bonn*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.durations import tbfi
    >>> test = tbfi(np.isin(np.arange(250), [100, 103, 105]), 0.01)
    >>> round(test.statistic, 1), test.df
    (11.9, 3)
    """
    waits = _waits(hits)
    if not len(waits):
        return undefined("no violation")
    return Outcome(_geometric_ratio(waits, p), len(waits))


def tbf(hits: Bools, p: float) -> Outcome:
    """Test the rate and the waits together: Haas's mixed test.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        The probability of a violation under a correct model, in (0, 1): 0.01 for the 99% VaR of
        either position.

    Returns
    -------
    Outcome
        The sum of the statistics of :func:`~tailquant.evaluation.coverage.pof` and :func:`tbfi`,
        with the sum of their degrees of freedom. It is NaN if there is no violation.

    References
    ----------
    Haas (2001). New methods in backtesting. *Research Center caesar, Bonn*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.durations import tbf
    >>> test = tbf(np.isin(np.arange(250), [100, 103, 105]), 0.01)
    >>> round(test.statistic, 1), test.df
    (12.0, 4)
    """
    waits = tbfi(hits, p)
    return Outcome(waits.statistic + pof(hits, p).statistic, waits.df + 1, waits.note)


def weibull(hits: Bools, p: float) -> Outcome:
    """Test whether the waits between violations have no memory, by fitting a Weibull distribution.

    Waits without memory have a shape of 1. A shape below 1 means that violations cluster. The
    spells before the first violation and after the last are treated as censored.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        Not used, since the rate of violations is estimated.

    Returns
    -------
    Outcome
        The likelihood ratio ``statistic``, with 1 degree of freedom, and the estimated shape in the
        ``note``. It is NaN with fewer than 3 violations, or if the likelihood has no maximum.

    References
    ----------
    Christoffersen and Pelletier (2004). Backtesting Value-at-Risk: a duration-based approach.
    *Journal of Financial Econometrics*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.durations import weibull
    >>> weibull(np.isin(np.arange(500), [100, 103, 105, 400, 401]), 0.01).note
    'shape 0.39'
    """
    days = np.flatnonzero(hits)
    if len(days) < 3:
        return undefined(f"needs 3 violations, got {len(days)}")
    whole = np.diff(days)
    censored = [spell for spell in (days[0] + (days[0] > 0), len(hits) - 1 - days[-1]) if spell]
    logs = np.log(np.concatenate([whole, censored]))
    logs -= logs.max()  # the ratio has no unit, and this keeps every power at or below 1
    mean_log = logs[: len(whole)].mean()
    if mean_log == 0:
        return undefined("the waits are all equal, so the likelihood has no maximum")

    def profile(shape: float) -> float:
        return len(whole) * (np.log(shape / np.exp(shape * logs).sum()) + shape * mean_log)

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return 1 / shape + mean_log - powers @ logs / powers.sum()

    high = 2.0
    while score(high) > 0:
        high *= 4
    shape = brentq(score, 1e-3, high)
    return Outcome(max(2 * (profile(shape) - profile(1.0)), 0.0), 1, f"shape {shape:.2f}")
