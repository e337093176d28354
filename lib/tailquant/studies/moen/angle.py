"""His angle between resultants, and whether it warned of 2008."""

from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.lib.stride_tricks import sliding_window_view

from tailquant._types import Floats
from tailquant.regimes.change_points import angles, factor_break_test, rolling_pca
from tailquant.regimes.change_points.breaks import BreakTest, draws

WINDOW, COMPONENTS = 750, 7
_STEP, _BLOCK, _SIMULATIONS = 10, 27, 199  # the block is the square root of the window
_MONITORS: dict[str, dict[str, Any]] = {
    "Unaligned, 7": {"components": COMPONENTS, "measure": "unaligned"},
    "Aligned, 7": {"components": COMPONENTS, "measure": "aligned"},
    "Subspace, 7": {"components": COMPONENTS},
    "Subspace, 1": {"components": 1},
}


def window_of(sectors: pd.DataFrame, year: int = 2006) -> pd.DataFrame:
    """Select the 750 days to 26 December of a year, and the two years that follow.

    Parameters
    ----------
    sectors : DataFrame
        Daily returns, with one column for each sector.
    year : int, default 2006
        The year at whose end the monitoring starts.

    Returns
    -------
    DataFrame
        Those rows. The first 750 are the reference window.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> days = moen.window_of(tq.data.sector_returns(), 2006).index
    >>> print(days[0].date(), days[-1].date())
    2004-01-06 2008-12-30
    """
    first = len(sectors.loc[: f"{year}-12-26"]) - WINDOW
    if first < 0:
        raise ValueError(f"The reference needs {WINDOW} days by {year}-12-26. Take a later year.")
    return sectors.iloc[first:].loc[: f"{year + 2}-12-30"]


def monitor(sectors: pd.DataFrame, name: str, year: int = 2006) -> BreakTest:
    """Watch one angle every ten days for two years, against a threshold known at the start.

    Parameters
    ----------
    sectors : DataFrame
        Daily returns, with one column for each of eight or more sectors.
    name : {"Unaligned, 7", "Aligned, 7", "Subspace, 7", "Subspace, 1"}
        The measure of the angle, as in :func:`tailquant.factor_break_test`, and the number of
        components.
    year : int, default 2006
        The year at whose end the monitoring starts.

    Returns
    -------
    BreakTest
        The angles to the reference window, with their p-values.

    References
    ----------
    Moen (2021). Multivariate CAViaR: an insightful approach to risk modeling. *Slides on an M.S.
    thesis, University of Chicago*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> test = moen.monitor(tq.data.sector_returns().iloc[:1100], "Subspace, 1", year=2003)
    """
    options = {"step": _STEP, "block": _BLOCK, "simulations": _SIMULATIONS, **_MONITORS[name]}
    return factor_break_test(window_of(sectors, year), WINDOW, against="first", **options)


def _loadings(samples: Floats) -> Floats:
    """What ``rolling_pca`` finds in each of a stack of samples, with the windows first.

    Windows overlap in all but ten days, so each one's sums are put together from ten-day pieces.
    """
    count, days, k = samples.shape
    pieces = samples[:, : days - days % _STEP].reshape(count, -1, _STEP, k).swapaxes(0, 1)
    sums, products = (
        sliding_window_view(piece, WINDOW // _STEP, axis=0).sum(axis=-1)
        for piece in (np.ones((1, _STEP)) @ pieces, pieces.mT @ pieces)
    )
    cross = products - sums.mT * sums / WINDOW
    spread = np.sqrt(np.diagonal(cross, axis1=-2, axis2=-1))[..., None]
    vectors = np.linalg.eigh(cross / (spread * spread.mT))[1][..., : -COMPONENTS - 1 : -1]
    largest = np.abs(vectors).argmax(axis=-2, keepdims=True)
    return vectors * np.sign(np.take_along_axis(vectors, largest, axis=-2))


def monitors(sectors: pd.DataFrame, year: int = 2006, seed: int = 0) -> dict[str, BreakTest]:
    """His angle with and without aligned signs, and two subspace angles.

    The four share their simulated histories. With seed 0, each is the test of :func:`monitor`.

    Parameters
    ----------
    sectors : DataFrame
        Daily returns, with one column for each of eight or more sectors.
    year : int, default 2006
        The year at whose end the monitoring starts.
    seed : int, default 0
        The seed of the simulated histories.

    Returns
    -------
    dict of BreakTest
        One test for each name that :func:`monitor` takes.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> list(moen.monitors(tq.data.sector_returns(), 2006))
    ['Unaligned, 7', 'Aligned, 7', 'Subspace, 7', 'Subspace, 1']
    """
    data = window_of(sectors, year)
    observed = rolling_pca(data, WINDOW, COMPONENTS, step=_STEP)
    histories = draws(data.to_numpy()[:WINDOW], len(data), "block", _BLOCK, _SIMULATIONS, seed)
    vectors = np.hstack([observed._vectors[:, None], *map(_loadings, histories)])
    dates, later, tests = observed.explained.index[1:], np.arange(1, len(vectors)), {}
    for name, options in _MONITORS.items():
        kept, measure = vectors[..., : options["components"]], options.get("measure", "subspace")
        paths = angles.between(kept, measure, np.zeros(1, dtype=int), later)
        seen = pd.Series(paths[:, 0], dates, name="angle")
        tests[name] = BreakTest(seen, pd.DataFrame(paths[:, 1:], dates))
    return tests


def first_alarm(test: BreakTest) -> Any:
    """Find the first date on which an angle is significant at 5%.

    Parameters
    ----------
    test : BreakTest
        The result of :func:`monitor`, or one of those of :func:`monitors`.

    Returns
    -------
    Timestamp or None
        The date, or None if there is no alarm.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> tests = moen.monitors(tq.data.sector_returns(), 2006)
    >>> alarms = {name: moen.first_alarm(test) for name, test in tests.items()}
    """
    alarms = test.p_values.index[test.p_values <= 0.05]
    return alarms[0] if len(alarms) else None


def predictive_statistics(sectors: pd.DataFrame, market: pd.Series) -> pd.Series:
    """Does the turn over the past year foretell volatility that past volatility does not?

    Every ten days, regress the log root mean square of the next 60 market returns on that of the
    last 20 and 250, and on one angle. Returns each angle's Newey-West t statistic.
    """
    squares = market.loc[sectors.index] ** 2
    past = {days: np.log(squares.rolling(days).mean()) / 2 for days in (20, 60, 250)}
    known = pd.DataFrame({"ahead": past[60].shift(-60), "month": past[20], "year": past[250]})
    rolled, apart = rolling_pca(sectors, WINDOW, COMPONENTS, step=_STEP), 250 // _STEP
    later = np.arange(apart, len(rolled.explained))
    statistics = {}
    for name, options in _MONITORS.items():
        vectors = rolled._vectors[..., : options["components"]]
        turn = angles.between(vectors, options.get("measure", "subspace"), later - apart, later)
        data = known.assign(turn=pd.Series(turn, rolled.explained.index[later])).dropna()
        model = sm.OLS(data["ahead"], sm.add_constant(data.drop(columns="ahead")))
        statistics[name] = model.fit(cov_type="HAC", cov_kwds={"maxlags": apart}).tvalues["turn"]
    return pd.Series(statistics)
