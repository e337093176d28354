"""His hidden Markov model, and the switch between two models that he proposed."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tailquant.regimes.hmm import HiddenMarkov, HiddenMarkovFit
from tailquant.regimes.switch import switch_forecasts
from tailquant.studies.moen.forecasts import Run

STAY = 0.9
FAMILIES = {
    "Gumbel": stats.gumbel_r,  # his choice: the Gumbel for maxima, which is skewed to the right
    "Skew normal": stats.skewnorm,
    "GEV": stats.genextreme,
    "Mirrored Gumbel": stats.gumbel_l,
    "Normal": stats.norm,
}
_BINS = 25


def densities(run: Run, family: str = "Gumbel") -> list[Any]:
    """A normal fitted to the test year's No AR forecasts, and ``family`` to its SAV forecasts.

    Parameters
    ----------
    run : Run
        The result of :func:`run`.
    family : {"Gumbel", "Skew normal", "GEV", "Mirrored Gumbel", "Normal"}, default "Gumbel"
        The family of the second state's density. His choice is the Gumbel.

    Returns
    -------
    list
        The two densities, as frozen scipy distributions.
    """
    factor, caviar, kind = run.as_run["No AR"], run.as_run["SAV"], FAMILIES[family]
    # From scipy's default start the GEV's search can stop far from the maximum.
    shapes = {"GEV": (0.5,), "Skew normal": (-3.0,)}.get(family)
    start = {"loc": caviar.mean(), "scale": caviar.std()} if shapes else {}
    params = kind.fit(caviar, *shapes or (), **start)
    return [stats.norm(factor.mean(), factor.std()), kind(*params)]


def states(run: Run, family: str = "Gumbel", stay: float = STAY) -> HiddenMarkovFit:
    """His model: those two densities, evaluated at the returns. State 1 is "irrational".

    Parameters
    ----------
    run : Run
        The result of :func:`run`.
    family : {"Gumbel", "Skew normal", "GEV", "Mirrored Gumbel", "Normal"}, default "Gumbel"
        The family of the second state's density. His choice is the Gumbel.
    stay : float, default 0.9
        The probability of staying in a state for another day, in (0, 1).

    Returns
    -------
    HiddenMarkovFit
        The probability of each state on each test day.

    References
    ----------
    Moen (2021). Multivariate CAViaR: an insightful approach to risk modeling. *Slides on an M.S.
    thesis, University of Chicago*.
    """
    return HiddenMarkov(densities(run, family), stay).fit(run.returns)


def divergences(run: Run) -> pd.DataFrame:
    """Compare five families for the second state's density.

    Parameters
    ----------
    run : Run
        The result of :func:`run`.

    Returns
    -------
    DataFrame
        One row for each family. ``Divergence`` is the Kullback-Leibler divergence of the SAV
        forecasts' histogram from the fitted density. ``Returns outside`` is the share of returns
        above that density's range. ``Irrational days`` is the share on which state 1 has a smoothed
        probability above a half.
    """
    counts, edges = np.histogram(run.as_run["SAV"], _BINS)
    rows = {}
    for family in FAMILIES:
        pair = densities(run, family)
        expected = np.diff(pair[1].cdf([-np.inf, *edges[1:-1], np.inf]))
        smoothed = HiddenMarkov(pair, STAY).fit(run.returns).smoothed[1]
        rows[family] = {
            "Divergence": stats.entropy(counts, expected),
            "Returns outside": (run.returns >= pair[1].support()[1]).mean(),
            "Irrational days": (smoothed > 0.5).mean(),
        }
    return pd.DataFrame(rows).T


def combinations(run: Run) -> pd.DataFrame:
    """His two favourite models, and six ways to combine forecasts.

    "Switch" is the test of his proposal. The last two use densities fitted to the whole test
    year, so neither is a true forecast; the smoothed one also sees the returns ahead.

    Parameters
    ----------
    run : Run
        The result of :func:`run`.

    Returns
    -------
    DataFrame
        The forecasts of the test days, in the columns ``No AR``, ``SAV``, ``Average``, ``Switch``,
        ``Hard switch``, ``Switch of eight``, ``His predicted`` and ``His smoothed``.
    """
    pair, his = run.as_written[["No AR", "SAV"]], states(run)

    def switch(candidates: pd.DataFrame, hard: bool = False) -> pd.Series:
        return switch_forecasts(run.returns, candidates, run.level, STAY, hard=hard).forecast

    combined = {
        "Average": pair.mean(axis=1),
        "Switch": switch(pair),
        "Hard switch": switch(pair, hard=True),
        "Switch of eight": switch(run.as_written),
        "His predicted": (pair * his.predicted.to_numpy()).sum(axis=1),
        "His smoothed": (pair * his.smoothed.to_numpy()).sum(axis=1),
    }
    return pair.assign(**combined)
