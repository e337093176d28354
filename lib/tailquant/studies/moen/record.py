"""The whole study on Moen's own funds, for the ledger."""

from itertools import product

import numpy as np
import pandas as pd

from tailquant.evaluation import check_loss, diebold_mariano
from tailquant.regimes.change_points import rolling_pca
from tailquant.replication import study_files
from tailquant.replication.results import Results
from tailquant.studies.moen import angle, controls, forecasts, regimes
from tailquant.studies.moen.controls import Runs
from tailquant.studies.moen.forecasts import CHANGED, MULTIVARIATE, UNIVARIATE

YEARS, LEVELS = (2008, 2010, 2014, 2016), (0.01, 0.05, 0.1)
_US = ["XLU", "XLP", "XLV", "XLK", "XLY", "XLI", "XLF", "XLB", "XLE"]
_GLOBAL = ["JXI", "KXI", "IXJ", "IXP", "IXN", "RXI", "EXI", "IXG", "MXI", "IXC"]
_BOND = ["SHY", "IEF", "TLT", "LQD"]
FUNDS = {"All": _US + _GLOBAL + _BOND, "US": _US, "Global": _GLOBAL, "Bond": _BOND}
_REFERENCE_YEARS = range(2002, 2019)


def _returns(tickers: list[str]) -> pd.DataFrame:
    prices = pd.concat([study_files.etf(ticker) for ticker in tickers], axis=1, sort=True)
    return 100 * np.log(prices.loc[:"2020"].dropna()).diff().iloc[1:]


def _runs(market: pd.Series, funds: dict[str, pd.DataFrame]) -> Runs:
    runs = {}
    for year, level in product(YEARS, LEVELS):
        last = None
        for name, returns in funds.items():
            last = forecasts.run(forecasts.sample(market, year), returns, level, like=last)
            runs[year, name, f"{level:.0%}"] = last
    return runs


def _add_scores(results: Results, runs: Runs) -> None:
    ran = pd.concat({key: run.scores(run.as_run) for key, run in runs.items()})
    written = pd.concat({key: run.scores(run.as_written[CHANGED]) for key, run in runs.items()})
    parts = [
        ("Multivariate", MULTIVARIATE, "as run", ran),
        ("Multivariate", CHANGED, "as written", written),
        ("Univariate", UNIVARIATE, "as run", ran),
    ]
    for measure, title in (("Loss", "losses"), ("Violations", "violation rates")):
        for kind, models, variant, scores in parts:
            values = scores[measure].unstack().reindex(index=list(runs), columns=list(models))
            results.add_table(f"{kind} {title}", values, variant=variant)


def _add_regimes(results: Results, runs: Runs) -> None:
    headline = runs[2008, "All", "1%"]
    # The skew normal's and the GEV's likelihoods are flat, so further digits are noise.
    results.add_table("Densities", regimes.divergences(headline).round(2))
    for stay, year in product((0.5, 0.7, 0.9, 0.99), YEARS):
        smoothed = regimes.states(runs[year, "All", "1%"], stay=stay).smoothed[1]
        results.add("Irrational days", f"Stay {stay}", year, (smoothed > 0.5).mean())

    losses = {
        key: check_loss(run.returns, regimes.combinations(run), run.level) / 100
        for key, run in runs.items()
    }
    results.add_table("Switching", pd.DataFrame({k: v.sum() for k, v in losses.items()}).T)
    for name, level in product(FUNDS, (f"{level:.0%}" for level in LEVELS)):
        pooled = pd.concat([losses[year, name, level] for year in YEARS])
        for rival in ("No AR", "SAV"):
            test = diebold_mariano(pooled["Switch"], pooled[rival])
            results.add("Switching tests", (name, level), rival, test["statistic"])


def _add_angles(results: Results, market: pd.Series, sectors: pd.DataFrame) -> None:
    path = rolling_pca(angle.window_of(sectors), angle.WINDOW, angle.COMPONENTS).angles()
    moves = path.diff().abs().loc["2007":]
    monthly = moves.groupby(moves.index.strftime("%Y-%m")).mean()
    summary = {
        "Jumps above 20 degrees": (moves > 20).sum(),
        "Last angle": path.iloc[-1],
        "Months quieter than August 2008": (monthly < monthly.loc["2008-08"]).sum(),
    }
    results.add_table("Angles", pd.DataFrame(summary).rename(index=str.capitalize))
    starts = [("Alarms", year, year, 0) for year in _REFERENCE_YEARS]
    starts += [("Alarms with other seeds", seed, 2006, seed) for seed in (1, 2, 3)]
    for table, row, year, seed in starts:
        for name, test in angle.monitors(sectors, year, seed).items():
            alarm = angle.first_alarm(test)
            days = 0 if alarm is None else (alarm - pd.Timestamp(year, 12, 26)).days
            results.add(table, row, name, days)
    for end in ("2010", "2020"):
        statistics = angle.predictive_statistics(sectors.loc[:end], market)
        results.add_table("Predictive regressions", statistics.to_frame(f"To {end}"))


def replicate() -> Results:
    """All 48 runs, the two stocks, his two extensions and the questions that he left open.

    It needs the study data. The command ``tailquant replicate moen`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    results, market = Results("his funds, from a later download"), _returns(["SPY"])["SPY"]
    funds = {name: _returns(tickers) for name, tickers in FUNDS.items()}
    runs = _runs(market, funds)
    _add_scores(results, runs)
    controls.add_stocks(results, _returns(["AMZN", "PG"]), market)
    controls.add_race(results, runs, market, funds)
    controls.add_caviar(results, runs, market)
    controls.add_odd_day(results, runs, market, funds["US"])
    _add_regimes(results, runs)
    _add_angles(results, market, funds["US"])
    return results
