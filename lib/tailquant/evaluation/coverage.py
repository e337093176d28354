"""Backtests on the count of violations and on their first-order dependence.

Each takes the violations and their probability ``p`` under a correct model. Likelihoods are added
as logarithms, since their product underflows within a few thousand days.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import xlogy

from tailquant._types import Bools

__all__ = ["Outcome", "binomial", "cc", "cci", "pof", "traffic_light"]


class Outcome(NamedTuple):
    """The result of a single backtest.

    Most tests leave the p-value to you: it is ``scipy.stats.chi2.sf(statistic, df)``.

    Attributes
    ----------
    statistic : float
        The test statistic. It is NaN if these violations cannot support the test.
    df : float
        Its chi-squared degrees of freedom, or NaN for an exact test.
    note : str
        A remark, such as why the statistic is not defined.
    p_value : float or None
        The p-value of an exact test.
    reject : bool or None
        The decision of a test that has its own rule, which only the traffic light does.
    """

    statistic: float
    df: float = np.nan
    note: str = ""
    p_value: float | None = None
    reject: bool | None = None


def undefined(reason: str) -> Outcome:
    """The outcome of a test that these violations cannot support."""
    return Outcome(np.nan, note=f"not defined: {reason}")


def _loglikelihood(ones: int, zeros: int, p: float | None = None) -> float:
    """The Bernoulli log likelihood at ``p``, or at its maximum."""
    if p is None:
        p = ones / max(ones + zeros, 1)
    return float(xlogy(ones, p) + xlogy(zeros, 1 - p))


def binomial(hits: Bools, p: float) -> Outcome:
    """Test the number of violations exactly, against the binomial distribution.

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
        The number of violations as the ``statistic``, and its two-sided ``p_value``.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.coverage import binomial
    >>> hits = np.arange(250) < 7  # 7 violations in 250 days
    >>> print(round(binomial(hits, 0.01).p_value, 3))
    0.014
    """
    x, n = int(hits.sum()), len(hits)
    note = f"{x:,} in {n:,} days; {n * p:,.1f} expected"
    return Outcome(x, note=note, p_value=stats.binomtest(x, n, p).pvalue)


def traffic_light(hits: Bools, p: float) -> Outcome:
    """Place the number of violations in Basel's green, yellow or red zone.

    The statistic is the probability that a correct model has at most so many violations. The yellow
    zone starts at 95%, and the red zone at 99.99%.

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
        That ``statistic``, the zone as the ``note``, and the one-sided ``p_value`` of at least so
        many violations. Only the red zone sets ``reject``.

    References
    ----------
    Basel Committee on Banking Supervision (1996). Supervisory framework for the use of
    “backtesting” in conjunction with the internal models approach to market risk capital
    requirements. *Bank for International Settlements*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.coverage import traffic_light
    >>> [traffic_light(np.arange(250) < count, 0.01).note for count in (4, 5, 9, 10)]
    ['green', 'yellow', 'yellow', 'red']
    """
    x, n = int(hits.sum()), len(hits)
    cumulative = stats.binom.cdf(x, n, p)
    zone = "green" if cumulative < 0.95 or x == 0 else "yellow" if cumulative < 0.9999 else "red"
    return Outcome(cumulative, note=zone, p_value=stats.binom.sf(x - 1, n, p), reject=zone == "red")


def pof(hits: Bools, p: float) -> Outcome:
    """Test whether the violation rate is ``p``: Kupiec's proportion of failures.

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
        The likelihood ratio ``statistic``, with 1 degree of freedom.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. *The Journal of
    Derivatives*.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from tailquant.evaluation.coverage import pof
    >>> test = pof(np.arange(250) < 7, 0.01)  # 7 violations in 250 days
    >>> print(round(test.statistic, 2), round(stats.chi2.sf(test.statistic, test.df), 3))
    5.5 0.019
    """
    x = int(np.count_nonzero(hits))
    ratio = 2 * (_loglikelihood(x, len(hits) - x) - _loglikelihood(x, len(hits) - x, p))
    return Outcome(max(ratio, 0.0), 1)


def cci(hits: Bools, p: float) -> Outcome:
    """Test whether a violation changes tomorrow's chance of one: Christoffersen's independence.

    Parameters
    ----------
    hits : array of bool
        True on each day with a violation, oldest first.
    p : float
        Not used. It is there so that all these tests take the same arguments.

    Returns
    -------
    Outcome
        The likelihood ratio ``statistic``, with 1 degree of freedom.

    References
    ----------
    Christoffersen (1998). Evaluating interval forecasts. *International Economic Review*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.coverage import cci
    >>> hits = np.isin(np.arange(250), [100, 101, 102])  # three violations in a row
    >>> round(cci(hits, 0.01).statistic, 1)
    15.7
    """
    n00, n01, n10, n11 = np.bincount(2 * hits[:-1] + hits[1:], minlength=4)
    separate = _loglikelihood(n01, n00) + _loglikelihood(n11, n10)
    ratio = 2 * (separate - _loglikelihood(n01 + n11, n00 + n10))
    note = ""
    if n10 + n11 == 0 or n00 + n01 == 0:
        note = f"uninformative: no day follows a {'violation' if n10 + n11 == 0 else 'quiet day'}"
    return Outcome(max(ratio, 0.0), 1, note)


def cc(hits: Bools, p: float) -> Outcome:
    """Test the rate and the independence together: Christoffersen's conditional coverage.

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
        The sum of the statistics of :func:`pof` and :func:`cci`, with 2 degrees of freedom.

    References
    ----------
    Christoffersen (1998). Evaluating interval forecasts. *International Economic Review*.

    Examples
    --------
    >>> import numpy as np
    >>> from tailquant.evaluation.coverage import cc
    >>> hits = np.isin(np.arange(250), [100, 101, 102])  # three violations in a row
    >>> round(cc(hits, 0.01).statistic, 1)
    15.7
    """
    return Outcome(pof(hits, p).statistic + cci(hits, p).statistic, 2)
