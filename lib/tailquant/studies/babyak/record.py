"""The study on the S&P 500's surviving members, laid out as her tables are.

"As written" follows her equations, on returns with dividends; the thesis does not mention them.
"As run" is inferred from her numbers: it leaves out the dividends, and the normal VaR's mean. It
fits CAViaR again only at 5% with equal weights, since those fits take most of the time.
"""

import pandas as pd
from scipy import stats

from tailquant.core import alerts
from tailquant.cross_section.regression import mean_coefficients
from tailquant.evaluation import backtest, model_confidence_set
from tailquant.replication.results import Results
from tailquant.studies.babyak import controls, data, survivors
from tailquant.studies.babyak.scores import TESTS, Study
from tailquant.studies.babyak.study import (
    LEVELS,
    MODELS,
    REPAIRS,
    RIVALS,
    add_caviar,
    begin,
    cross_sections,
    run,
)

# She names a week by the Sunday that starts it, and we by the Friday that ends it.
START = "2000-01-07"
FULL = slice(START, data.LAST_WEEK)
CRISIS, COVID = slice("2007-01-12", "2011-01-07"), slice("2018-06-08", data.LAST_WEEK)
_PERIODS = {"2000 to 2021": FULL, "Financial crisis": CRISIS, "Covid window": COVID}
_SUMMARIES = {
    4: (FULL, 0.05),
    5: (FULL, 0.02),
    6: (FULL, 0.01),
    7: (CRISIS, 0.05),
    8: (COVID, 0.05),
    14: (CRISIS, 0.02),
    15: (CRISIS, 0.01),
    16: (COVID, 0.02),
    17: (COVID, 0.01),
}


def _describe(returns: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Mean": returns.mean(),
            "Median": returns.median(),
            "Std": returns.std(),
            "Skewness": stats.skew(returns),
            "Kurtosis": stats.kurtosis(returns, fisher=False),
            "Jarque-Bera": stats.jarque_bera(returns, axis=0).statistic,
            "Max": returns.max(),
            "Min": returns.min(),
            "Weeks": returns.count(),
        }
    )


def _summary(study: Study, level: float, weeks: slice) -> pd.DataFrame:
    """Her summary of the models that ran. Only all five together can have a winner."""
    models = [model for model in MODELS if (level, model) in study.forecasts]
    table = study.summary(level, models, weeks)
    return table if models == MODELS else table.drop(columns="Wins")


def _value_weighted(panel: pd.DataFrame, study: Study, *, mean: bool) -> Study:
    """The regressions do not depend on the weights, so they are used again."""
    fits = {key: fit for key, fit in study.fits.items() if key[0] == 0.05}
    return begin(panel, fits, START, "weight", mean=mean)


def _her_tables(study: Study, weighted: Study) -> dict[int, pd.DataFrame]:
    tables = {1: _describe(study.returns), 12: _summary(weighted, 0.05, FULL)}
    for number, model in ((2, "CSQR1"), (3, "CSQR2")):
        params = study.fits[0.05, model].params[FULL].rename(columns={"intercept": "Constant"})
        fit = mean_coefficients(params / 100)  # she prints them for decimal returns
        tables[number] = pd.DataFrame({"Mean": fit["estimate"], "t-statistic": fit["t"]}).T
    tables |= {n: _summary(study, level, weeks) for n, (weeks, level) in _SUMMARIES.items()}
    detail = study.by_sector(0.05, MODELS).astype(float)
    for number, model in ((9, "CAViaR"), (10, "CSQR1"), (11, "CSQR2")):
        tables[number] = pd.DataFrame(detail.xs(model, level="model"))
    # Outside CAViaR's rows, Table 13 prints other rows' outcomes: there is nothing to compare.
    tables[13] = detail.copy()
    tables[13].loc[detail.index.get_level_values("model") != "CAViaR", list(TESTS)] = float("nan")
    return dict(sorted(tables.items()))


def _equation_17(study: Study) -> pd.DataFrame:
    rejected = [
        backtest(study.returns[sector], q, 0.05, tests=["cci", "cc"])["reject"]
        for sector, q in study.forecasts[0.05, "CSQR2"].items()
    ]
    passed = (~pd.concat(rejected, axis=1)).sum(axis=1)
    passed.index = pd.Index(["Independence", "Conditional coverage"])
    return passed.to_frame("Sectors in which CSQR2 passes")


def _doubtful_fits(study: Study, others: dict[str, Study]) -> pd.DataFrame:
    """The unsound time-series fits, and the regressions for which csqr warns of too few stocks."""
    rows = {}
    for label, each in {"": study, **others}.items():
        for (level, model), count in each.unsound.items():
            rows[model + label, f"{level:.0%}"] = each.forecasts[level, model].size, count
    for (level, model), fit in study.fits.items():
        thin = fit.counts["fitted"][FULL] * level < fit.params.shape[1] / 2
        rows[model, f"{level:.0%}"] = len(thin), thin.sum()
    return pd.DataFrame(rows, ["Fits", "Doubtful"]).T


def _record_leads(results: Results, study: Study, weighted: Study) -> None:
    results.add_table("Lead of CSQR2", study.lead("CSQR2", ["CAViaR", *RIVALS], LEVELS))
    results.add_table("Lead of CSQR1", study.lead("CSQR1", ["CAViaR"], LEVELS))
    rivals = pd.concat({name: study.lead(name, ["CAViaR"], LEVELS) for name in RIVALS})
    results.add_table("Lead of the rivals", rivals.droplevel(1).drop(columns="Holm"))
    repairs = pd.concat({name: study.lead(name, ["CSQR2"], LEVELS) for name in REPAIRS})
    results.add_table("Lead of the repairs", repairs.droplevel(1).drop(columns="Holm"))
    by_value = weighted.lead("CSQR2", ["CAViaR"], [0.05])
    results.add_table("Lead with value weights", by_value.drop(columns="Holm"))
    periods = {
        "2000 to 2006": slice(START, "2007-01-05"),
        "Financial crisis": CRISIS,
        "2011 to May 2018": slice("2011-01-14", "2018-06-01"),
        "Covid window": COVID,
    }
    leads = {
        name: study.lead("CSQR2", ["CAViaR", *RIVALS], [0.05], weeks)
        for name, weeks in periods.items()
    }
    results.add_table("Lead by period", pd.concat(leads).droplevel(2).drop(columns="Holm"))
    pandemic = study.lead("CSQR1", ["CAViaR", "CSQR2"], LEVELS, COVID)
    results.add_table("Lead of CSQR1 in the Covid window", pandemic.drop(columns="Holm"))


def _record_all_models(results: Results, study: Study) -> None:
    everything = [*MODELS, *RIVALS, *REPAIRS]
    summaries = {f"{level:.0%}": study.summary(level, everything) for level in LEVELS}
    results.add_table("All models", pd.concat(summaries))
    losses = {f"{level:.0%}": study.losses(level, everything) for level in LEVELS}
    sets = {level: model_confidence_set(table)["p_value"] for level, table in losses.items()}
    results.add_table("Confidence set", pd.DataFrame(sets).loc[everything])
    years = pd.DatetimeIndex(losses["5%"].index).year
    results.add_table("Score by year", losses["5%"].groupby(years).mean())
    calm = {level: table[years != 2008].mean() for level, table in losses.items()}
    results.add_table("Score without 2008", pd.DataFrame(calm))


# Her design fits the 1% level however few the stocks. The record counts those weeks.
@alerts.unreported(alerts.ThinCrossSectionWarning)
def replicate() -> Results:
    """Run the study on the members of the S&P 500 whose prices are still public.

    It needs the study data. The command ``tailquant replicate babyak`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    panel = data.study_panel()
    study = run(panel, START, accounts_end=data.LAST_WEEK)
    weighted = _value_weighted(panel, study, mean=True)
    add_caviar(weighted, 0.05, START)
    prices = data.without_dividends(panel)
    inferred = begin(
        prices, cross_sections(prices, LEVELS, data.LAST_WEEK), START, None, mean=False
    )
    add_caviar(inferred, 0.05, START)

    results = Results("surviving members, on her dates; accounts carried on from mid-2019")
    variants = {
        "as written": _her_tables(study, weighted),
        "as run": _her_tables(inferred, _value_weighted(prices, inferred, mean=False)),
    }
    for variant, tables in variants.items():
        for number, table in tables.items():
            results.add_table(f"Table {number}", table, variant=variant)
    results.add_table("Equation 17", _equation_17(study))
    others = {" with value weights": weighted, " as run": inferred}
    results.add_table("Doubtful fits", _doubtful_fits(study, others))
    _record_leads(results, study, weighted)
    _record_all_models(results, study)
    results.add_table("CSQR1 in other forms", controls.of_csqr1(panel, study, _PERIODS))
    results.add_table("CSQR2 taken apart", controls.of_csqr2(panel, study, _PERIODS))
    results.add_table("Members", survivors.members(panel))
    results.add_table("Funds", survivors.against_funds(panel, slice(START, data.ACCOUNTS_END)))
    results.add_table("Hindsight", survivors.with_hindsight(panel, study, START))
    return results
