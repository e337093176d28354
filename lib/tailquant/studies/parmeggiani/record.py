"""Table 1 on his own series, and the rest of the study on public stand-ins for his funds."""

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from tailquant import data
from tailquant.core import alerts
from tailquant.models.caviar import CAViaR
from tailquant.replication import study_files
from tailquant.replication.results import Results
from tailquant.studies._frames import unstack_in_order
from tailquant.studies.parmeggiani.controls import constrain, loss_by_interval, placebo
from tailquant.studies.parmeggiani.factors import changes, components
from tailquant.studies.parmeggiani.study import HIS, LEVELS, MODELS, Study, his_dq, run, table_one

FUNDS, BENCHMARK = ["IEV", "FEZ", "SPEU"], "EZU"
START, END = "2002-10-30", "2015-09-02"  # his first price, and the last of VSTOXX
INTERVALS, SEEDS = [5, 10, 20, 40, 60], range(8)

# Each future's symbol, and the units in a contract, which turn its value into the usual quote.
FUTURES = {
    "Brent": ("BC", 1_000),
    "WTI": ("CL", 1_000),
    "Gold": ("GC", 100),
    "Copper": ("HG", 25_000),
    "Euro": ("EC", 125_000),
    "Bund": ("DT", 1_000),
    "Bobl": ("UB", 1_000),
    "Schatz": ("UZ", 1_000),
    "Euribor": ("EB", 2_500),
    "Eurodollar": ("ED", 2_500),
    "US note": ("TY", 1_000),
}

# What he prints for his third model: the violations (%) at 1% and at 5%, and the crossings.
HIS_DAYS = 2418
HIS_THIRD_MODEL = pd.DataFrame(
    {
        "Table 18": [6.1208, 9.0984, 1.8610],
        "Table 19": [11.4971, 15.0124, 6.2862],
        "Table 20": [2278, 2367, 2383],
    },
    index=["First fund", "Second fund", "Third fund"],
)


def _stand_ins() -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
    prices = {name: 100 * np.log(study_files.etf(name)) for name in (*FUNDS, BENCHMARK)}
    days = prices[BENCHMARK].loc[START:END].index
    levels = {name: study_files.futures_returns(s).cumsum() for name, (s, _) in FUTURES.items()}
    levels["VSTOXX"] = 100 * np.log(study_files.vstoxx())
    returns = changes(prices, days)
    return returns[FUNDS], returns[BENCHMARK], changes(levels, days)


def _symbols(factors: pd.DataFrame) -> pd.DataFrame:
    """Evidence that each future is what we take it for, since the source has no key."""
    known = {"spot oil": data.returns("WTI").cumsum()}
    known |= {f"US {term} yield": data.yields()[term] for term in ("1Y", "10Y")}
    others = changes(known, factors.index)
    rows = {
        f"{name} ({symbol})": {
            "Mean quote, 2008": study_files.futures(symbol).loc["2008", "CLOSE"].mean() / units,
            "Daily volatility": factors[name].std(),
            **others.corrwith(factors[name]).add_prefix("With "),
        }
        for name, (symbol, units) in FUTURES.items()
    }
    return pd.DataFrame(rows).T


def _crossing_bound() -> pd.DataFrame:
    """The most crossings that his printed violation rates allow.

    A day that violates the 5% VaR but not the 1% VaR cannot be one on which they cross.
    """
    low, high = ((HIS_DAYS * HIS_THIRD_MODEL[x] / 100).round() for x in ("Table 18", "Table 19"))
    return pd.DataFrame(
        {
            "Violations at 1%": low,
            "Violations at 5%": high,
            "Most crossings possible": HIS_DAYS - (high - low),
            "Printed crossings": HIS_THIRD_MODEL["Table 20"],
        }
    )


def _trial(returns: pd.Series) -> pd.DataFrame:
    """On his S&P 500 sample: a genetic start's loss over profiling's, and his DQ test."""
    columns = {}
    for level in LEVELS:
        scanned, bred = (
            CAViaR("sav", level, initial_days=None, method=method).fit(returns).loss
            for method in ("profile", "genetic")
        )
        constant = pd.Series(returns.quantile(level), returns.index)
        columns[f"{level:.0%}"] = {
            "Genetic start's loss, relative": bred / scanned,
            "DQ p-value of a constant VaR": his_dq(returns, constant, level),
        }
    return pd.DataFrame(columns)


def _whole_sample(
    funds: pd.DataFrame, benchmark: pd.Series, scores: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The counterparts of his Tables 6 to 17. An explosive fit shows as a persistence of 1."""
    market = benchmark.to_frame("benchmark")
    with alerts.unreported(alerts.ConvergenceWarning):
        return {
            f"Whole sample, {model}": pd.concat({x: table_one(funds[x], exog) for x in funds})
            for model, exog in zip(HIS, [None, market, market.join(scores)], strict=True)
        }


def _by_interval(study: Study) -> pd.DataFrame:
    """What the third model adds to SAV's loss at 1%, over the calendars of each interval."""
    third, first = (loss_by_interval(study, m, 0.01, INTERVALS) for m in (HIS[2], HIS[0]))
    return (100 * (third / first - 1)).agg(["min", "median", "max"]).T


def _contrasts(study: Study) -> pd.DataFrame:
    names = {"change": "change (%)", "error": "error", "p_value": "p-value"}
    return pd.concat(
        [study.contrasts(x).rename(columns=names).add_prefix(f"{x:.0%} ") for x in LEVELS], axis=1
    )


def _stand_in_tables(study: Study) -> dict[str, pd.DataFrame]:
    def by_fund(values: pd.Series) -> pd.DataFrame:
        return unstack_in_order(values, "fund").rename(index="{:.0%}".format, level="level")

    tests, crossings = study.tests, study.crossings()
    windows = {fund: {m: 100 * study.crossed_windows(m, fund) for m in HIS} for fund in FUNDS}
    first = next(iter(study.runs.values()))
    tables = {
        "Size": pd.DataFrame(
            {"Count": {"Forecasts": len(first.forecast), "Windows": len(first.params)}}
        ),
        "Violations": by_fund(100 * tests["rate"]),
        "His DQ test": by_fund(tests["his DQ"]),
        "Usual DQ test": by_fund(tests["usual DQ"]),
        "Check loss": by_fund(100 * tests["loss"]),
        "Explosive fits": by_fund(100 * tests["explosive"]),
        "Crossed days": unstack_in_order(crossings["days"]),
        "Crossed windows": pd.DataFrame(windows),
        "Rearrangement": unstack_in_order(crossings["saving"]),
        "Contrasts": _contrasts(study),
        "Contrasts, constrained": _contrasts(constrain(study, MODELS)),
        "Refit interval": _by_interval(study),
    }
    for level in LEVELS:
        for model in HIS:
            summaries = {fund: study.appendix_c(model, fund, level) for fund in FUNDS}
            tables[f"Rolling estimates, {model}, {level:.0%}"] = pd.concat(summaries)
    return tables


def replicate() -> Results:
    """Compute Table 1, and run his chapters 4 and 5 on three European equity funds.

    It needs the study data. The command ``tailquant replicate parmeggiani`` calls it, and records
    the results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    results = Results("his S&P 500 dates, from a public source")
    prices = study_files.sp500().loc["2001-08-27":"2015-11-23", "Close"]
    results.add("Section 3.3", "Prices", "S&P 500", len(prices))
    index = 100 * np.log(prices).diff().iloc[1:]
    results.add_table("Table 1", table_one(index))
    results.add_table("Trial", _trial(index))
    results.add_table("Crossing bound", _crossing_bound(), sample="his Tables 18 to 20")

    funds, benchmark, factors = _stand_ins()
    scores = components(factors)
    tables = {
        "Futures": _symbols(factors),
        "Components": scores.apply(factors.corrwith),
        "Components, p-values": scores.apply(
            lambda score: factors.apply(lambda factor: pearsonr(score, factor).pvalue)
        ),
        **_whole_sample(funds, benchmark, scores),
        **_stand_in_tables(run(funds, benchmark, factors)),
        "Placebo": 100 * placebo(funds[FUNDS[0]], benchmark, factors, SEEDS),
    }
    for name, table in tables.items():
        results.add_table(name, table, sample="stand-ins: IEV, FEZ and SPEU, 2002 to 2015")
    return results
