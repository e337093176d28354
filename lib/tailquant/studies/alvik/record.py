"""The study on his five series, laid out as his tables are."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from tailquant.replication import study_files
from tailquant.replication.results import Results
from tailquant.studies._frames import unstack_in_order
from tailquant.studies.alvik.designs import LEVELS, REGRESSIONS, WINDOW
from tailquant.studies.alvik.study import (
    END,
    START,
    Study,
    describe,
    garch_parameters,
    run,
    score,
    tail_quantiles,
    with_window,
)

_RIVALS = ["EWMA-QR", "GARCH-QR"]


def on_calendar(returns: pd.Series, days: pd.Index) -> pd.Series:
    """Log returns between other dates: a day with no price gets zero, and no move is lost."""
    return returns.cumsum().reindex(days, method="ffill").diff().dropna()


def _study_returns() -> dict[str, pd.Series]:
    """His five series. He has 4,045 days of each, so the futures go on the stock market's days."""

    def log_returns(prices: pd.DataFrame) -> pd.Series:
        return 100 * np.log(prices["Close"]).diff().iloc[1:]

    index = log_returns(study_files.sp500())
    return {
        "S&P 500": index,
        "Freeport": log_returns(study_files.stock("FCX")),
        "ExxonMobil": log_returns(study_files.stock("XOM")),
        "WTI": on_calendar(study_files.futures_returns("CL"), index.index),
        "Copper": on_calendar(study_files.futures_returns("HG"), index.index),
    }


def _by_level(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns="{:.0%}".format)


def _assets_passing(tests: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    rates = {
        (model, test): 100 * tests.xs(model, level="model")[test].groupby("level").mean()
        for model in models
        for test in ("POF", "CC")
    }
    return _by_level(pd.DataFrame(rates).T)


def _record_interpolated_hs(results: Results, returns: dict[str, pd.Series]) -> None:
    """Table 6 again, with a quantile that interpolates as a spreadsheet's PERCENTILE does."""
    scores = {}
    for asset, series in returns.items():
        history = with_window(series, asset, START, END)
        for level in LEVELS:
            forecast = history.rolling(WINDOW).quantile(level).shift().dropna()
            scores[asset, level, "HS"] = score(history, forecast, level)
    index = pd.MultiIndex.from_tuples(scores, names=["asset", "level", "model"])
    tests = pd.DataFrame(scores.values(), index)
    results.add_table("Table 6", _assets_passing(tests, ["HS"]), variant="interpolated")


def _record_descriptions(results: Results, returns: dict[str, pd.Series], study: Study) -> None:
    def each(statistics: Callable[[pd.Series], pd.Series]) -> pd.DataFrame:
        return pd.DataFrame({asset: statistics(r) for asset, r in study.samples.items()})

    stated = each(describe)
    longer = pd.DataFrame({a: describe(with_window(r, a, START, END)) for a, r in returns.items()})
    serial = stated.index[stated.index.get_loc("ARCH-LM") :]
    results.add_table("Table 1", stated.drop(serial))
    results.add_table("Table 1", stated.loc[serial], variant="as written")
    results.add_table("Table 1", longer.loc[serial], variant="as run")
    evidence = {
        (test, name): frame.loc[test, ["S&P 500", "Freeport", "ExxonMobil"]]
        for test in ("ARCH-LM", "ADF")
        for name, frame in (("stated sample", stated), ("from 1996", longer))
    }
    results.add_table("Two samples", pd.DataFrame(evidence).T)
    results.add_table("Table 2", each(tail_quantiles))
    results.add_table("Table A.4", each(garch_parameters).T)


def _record_pass_rates(results: Results, study: Study) -> None:
    tests = study.tests.xs("in sample")
    results.add_table("Table 5", _assets_passing(tests, ["RiskMetrics", "GARCH"]))
    results.add_table("Table 6", _assets_passing(tests, ["HS"]), variant="as written")
    results.add_table("Table 7", _assets_passing(tests, REGRESSIONS))
    by_asset = unstack_in_order(study.pass_rates("design", "model", "asset").xs("in sample"))
    by_asset.loc["GARCH-QR", ["Freeport", "WTI"]] = np.nan  # his text names WTI twice
    results.add_table("Section 5.3", by_asset.loc[REGRESSIONS])
    overall = study.pass_rates("design", "model").xs("in sample")[REGRESSIONS]
    results.add_table("Conclusion", overall.to_frame("Tests passed"))


def _record_claims(results: Results, study: Study) -> None:
    """What his headline claims rest on, all under his own design."""
    tests = study.tests.xs("in sample")
    for test in ("POF", "CC"):
        statistics = unstack_in_order(tests[f"{test} statistic"], "level")
        results.add_table(f"{test} statistics", _by_level(statistics))
    passed = tests[["POF", "CC"]].mean(axis=1)
    left = tests.index.get_level_values("level") < 0.5
    parts = {"POF": tests["POF"], "CC": tests["CC"], "Left": passed[left], "Right": passed[~left]}
    shares = {name: part.groupby("model", sort=False).mean() for name, part in parts.items()}
    results.add_table("By test and tail", 100 * pd.DataFrame(shares))
    by_asset = unstack_in_order(study.pass_rates("design", "model", "asset").xs("in sample"))
    extremes = {
        "Worst regression": by_asset.loc[REGRESSIONS].min(),
        "Best benchmark": by_asset.drop(REGRESSIONS).max(),
    }
    results.add_table("By asset", pd.DataFrame(extremes))


def _record_designs(results: Results, monthly: Study, weekly: Study) -> None:
    steps = {
        "In sample": (monthly, "in sample"),
        "Expanding": (monthly, "expanding"),
        "Rolling": (monthly, "out of sample"),
        "Rolling, weekly": (weekly, "out of sample"),
    }
    tables: dict[str, dict[str, pd.Series]] = defaultdict(dict)
    for step, (study, design) in steps.items():
        dq = study.tests.xs(design)["DQ"].groupby("model", sort=False).mean()
        tables["Pass rates"][step] = study.pass_rates("design", "model").xs(design)
        tables["DQ pass rates"][step] = 100 * dq
        tables["Relative loss"][step] = study.relative_loss(design).mean(axis=1)
        tables["Against HAR-QR"][step] = study.against_har(design).loc[_RIVALS].T.unstack()
        tables["Fits"][step] = study.fits.loc[design]
    for name, columns in tables.items():
        results.add_table(name, pd.DataFrame(columns))


def replicate() -> Results:
    """Run the study on public copies of his five series.

    It needs the study data. The command ``tailquant replicate alvik`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    returns = _study_returns()
    study = run(returns, designs=["in sample", "expanding", "out of sample"])
    results = Results("his five assets and dates, from public sources")
    _record_descriptions(results, returns, study)
    _record_pass_rates(results, study)
    _record_interpolated_hs(results, returns)
    _record_claims(results, study)
    _record_designs(results, study, run(returns, refit=5, designs=["out of sample"]))
    return results
