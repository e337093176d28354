"""The study as one function of a weekly panel.

Her five models follow section 3.3 of the thesis. The rest is ours, under this protocol:

* A model's loss in a week is its mean check loss over the sectors. Sectors move together, so this
  one series is what is tested, and eleven sectors never count as eleven samples.
* The main question is whether CSQR2 beats CAViaR at 5%, with equal weights, over all the weeks:
  a two-sided Diebold-Mariano test at 5%, with the default lags.
* The same test is run against each added rival and at each level, and Holm's method adjusts those
  p-values as one family. A 90% model confidence set at each level takes in every model.
* The added rivals are constrained asymmetric-slope CAViaR, and filtered historical simulation on
  GARCH and on GJR volatility. They use her expanding window, and are refitted as often as hers.
* The repairs are ``calibrate_forecast`` without and with an intercept, and nothing in them is
  tuned. The second was chosen in the light of the first's result on the bundled panel, whose stocks
  and years overlap with the study data's, so that data is not a wholly fresh test of it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailquant.core.checks import check_flag
from tailquant.cross_section import calibrate_forecast, csqr, portfolios
from tailquant.cross_section.panel import Panel
from tailquant.cross_section.regression import CSQRFit
from tailquant.models.caviar import CAViaR
from tailquant.studies.babyak import forecasts
from tailquant.studies.babyak.scores import Study

LEVELS = (0.05, 0.02, 0.01)
CHARACTERISTICS = {
    "CSQR1": ["SIZE", "BM", "GROWTH", "ROE", "BETA"],
    "CSQR2": ["MEAN1", "MEAN2", "VOL", "SKEW"],
}
MODELS = ["HS", "Normal", "CAViaR", "CSQR1", "CSQR2"]
RIVALS = ["AS CAViaR", "Filtered HS", "GJR filtered HS"]
REPAIRS = {"Scaled CSQR2": False, "Calibrated CSQR2": True}  # whether each has an intercept

Fits = dict[tuple[float, str], CSQRFit]


def held_returns(panel: pd.DataFrame, by: str | None, weights: str | None = None) -> pd.DataFrame:
    """The portfolios' returns from the panel's very first week, before any model has a forecast."""
    return portfolios.form(Panel(panel), np.full(len(panel), np.nan), 1, by, weights).returns


def cross_section(panel: pd.DataFrame, level: float, model: str) -> CSQRFit:
    """Fit one of her two regressions, from the first date on which most members can enter it."""
    names = CHARACTERISTICS[model]
    complete = panel[names].notna().all(axis=1)
    if "member" in panel:
        complete = complete[panel["member"]]
    first = (complete.groupby(panel["date"]).mean() > 2 / 3).idxmax()
    return csqr(panel[panel["date"] >= first], level, names)


def cross_sections(panel: pd.DataFrame, levels: Sequence[float], accounts_end: str | None) -> Fits:
    """CSQR2 at each level, and CSQR1 too if there are accounts."""
    fits = {(level, "CSQR2"): cross_section(panel, level, "CSQR2") for level in levels}
    if accounts_end is not None:
        dated = panel[panel["date"] <= accounts_end]
        fits |= {(level, "CSQR1"): cross_section(dated, level, "CSQR1") for level in levels}
    return fits


def begin(
    panel: pd.DataFrame, fits: Fits, start: str, weights: str | None, *, mean: bool = True
) -> Study:
    """A study with all her models but CAViaR. ``mean`` says whether the normal VaR includes one."""
    study = Study(held_returns(panel, "sector", weights), fits=fits)
    for (level, name), fit in fits.items():
        study.add(level, name, fit.portfolios("sector", weights).forecast, start)
    for level in dict.fromkeys(level for level, _ in fits):
        study.add(level, "HS", study.returns.apply(forecasts.historical, level=level), start)
        normal = study.returns.apply(forecasts.normal, level=level, mean=mean)
        study.add(level, "Normal", normal, start)
    return study


def _add_recursion(study: Study, name: str, model: CAViaR, start: str, refit: int) -> float:
    """Add a CAViaR model of each sector, and return the share of its fits that are unsound."""
    runs = {s: forecasts.caviar(model, r, start, refit) for s, r in study.returns.items()}
    study.add(model.level, name, pd.DataFrame({s: path for s, (path, _) in runs.items()}), start)
    share = sum(share for _, share in runs.values()) / len(runs)
    fits = len(runs) * len(study.returns.loc[start::refit])
    study.unsound[model.level, name] = round(share * fits)
    return share


def add_caviar(study: Study, level: float, start: str, refit: int = 1) -> None:
    """Add her CAViaR: symmetric, unconstrained, on an expanding window."""
    study.explosive[level] = _add_recursion(study, "CAViaR", CAViaR("sav", level), start, refit)


def add_rivals(study: Study, levels: Sequence[float], start: str, refit: int) -> None:
    """Add the three opponents that she did not try."""
    for level in levels:
        _add_recursion(study, "AS CAViaR", CAViaR("as", level, constrained=True), start, refit)
    for name, asymmetric in {"Filtered HS": False, "GJR filtered HS": True}.items():
        runs = {
            sector: forecasts.filtered(returns, levels, start, refit, asymmetric)
            for sector, returns in study.returns.items()
        }
        for level in levels:
            table = pd.DataFrame({sector: paths[level] for sector, (paths, _) in runs.items()})
            study.add(level, name, table, start)
            study.unsound[level, name] = sum(count for _, count in runs.values())


def add_repairs(study: Study, level: float, start: str, weights: str | None) -> None:
    """Add CSQR2 calibrated to each sector's past, which includes the weeks before ``start``."""
    plain = study.fits[level, "CSQR2"].portfolios("sector", weights).forecast
    for name, intercept in REPAIRS.items():
        repaired = {
            sector: calibrate_forecast(returns, plain[sector], level, intercept=intercept)
            for sector, returns in study.returns.items()
        }
        study.add(level, name, pd.DataFrame(repaired), start)


def run(
    panel: pd.DataFrame,
    start: str,
    levels: Sequence[float] = LEVELS,
    *,
    weights: str | None = None,
    accounts_end: str | None = None,
    refit: int = 1,
    rivals: bool = True,
) -> Study:
    """Forecast each sector's weekly VaR, by her models and by ours.

    Parameters
    ----------
    panel : DataFrame
        A weekly panel as for :func:`tailquant.csqr`, with a column ``sector`` and the columns of
        :func:`tailquant.return_characteristics`. :func:`bundled_panel` gives one.
    start : str
        The first date to forecast. Leave about three years before it: one for the characteristics,
        and two for the calibration.
    levels : list of float, default (0.05, 0.02, 0.01)
        The quantiles' probabilities, in the left tail.
    weights : str, optional
        The panel's column of weights within a sector, such as ``"cap"``. By default they are equal.
    accounts_end : str, optional
        The last date on which the columns of :func:`tailquant.accounting_characteristics` hold.
        CSQR1 runs only if this is given.
    refit : int, default 1
        The number of weeks between fits of her CAViaR and of the rivals.
    rivals : bool, default True
        Also run the three models in ``RIVALS``, which she did not try.

    Returns
    -------
    Study
        The sectors' returns and every model's forecasts, with methods that score them.

    References
    ----------
    Bab'yak (2023). CAViaR and cross-sectional quantile regression models to assess risk in S&P500
    sectors. *University of Gothenburg*.

    Examples
    --------
    >>> from tailquant.studies import babyak
    >>> study = babyak.run(babyak.bundled_panel(), "2010-01-01", [0.05], refit=52, rivals=False)
    >>> study.summary(0.05, ["HS", "CSQR2"])["Score"].round(2).to_dict()
    {'HS': 0.38, 'CSQR2': 0.34}
    """
    rivals = check_flag(rivals, "rivals")
    study = begin(panel, cross_sections(panel, levels, accounts_end), start, weights)
    for level in levels:
        add_repairs(study, level, start, weights)
        add_caviar(study, level, start, refit)
    if rivals:
        add_rivals(study, levels, start, refit)
    return study
