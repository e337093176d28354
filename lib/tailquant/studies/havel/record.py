"""Our results on Havel's sample, laid out as his tables."""

# ruff: noqa: RUF001  (his table names its rows in Greek)

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

from tailquant.evaluation import backtest, check_loss, diebold_mariano, violations
from tailquant.models import GARCH
from tailquant.regression.lasso import lasso
from tailquant.replication.results import Results
from tailquant.studies.havel import coefficients, preliminaries, sample
from tailquant.studies.havel import study as havel

_DESIGNS = (
    *havel.MAIN_DESIGNS,
    "Percent, BC, refitted",
    "Dollars, his penalty, monthly",
    "GARCH-t, monthly",
)
_SIMULATIONS = 999


def _record_garch(results: Results, study: havel.Study) -> None:
    fractions = study.returns / 100
    fit = GARCH(0.05).fit(fractions)
    # His standard errors are the classical ones, from the Hessian. Ours are robust by default.
    errors = arch_model(study.returns).fit(disp="off", cov_type="classic").std_err.to_numpy()
    table = pd.DataFrame({"Estimate": fit.params, "Std. error": errors / [100, 100**2, 1, 1]})
    rows = {"mu": "α0", "alpha1": "α1", "beta1": "β1"}
    table = table.rename(rows)
    results.add_table("Table 3.1", table.loc[["α0"]], variant="as run")
    results.add_table("Table 3.1", table.loc[["omega"]].set_axis(["α0"]), variant="as written")
    results.add_table("Table 3.1", table.loc[["α1", "β1"]])
    results.add("Table 3.1", "Observations", "Estimate", len(fractions))
    densities = stats.norm.logpdf(fractions, fit.params["mu"], havel.volatility_as_run(fractions))
    likelihoods = {"as run": -densities.sum(), "as written": fit.loglikelihood}  # type: ignore[attr-defined]
    for variant, likelihood in likelihoods.items():
        results.add("Table 3.1", "Log likelihood", "Estimate", likelihood, variant=variant)
    for variant in ("as run", "as written"):
        aic = havel.garch_orders(fractions, as_run=variant == "as run")
        results.add_table("Table A.1", aic, variant=variant)
    freedom = {
        "Fitted to the returns": havel.raw_degrees_of_freedom(study.returns),
        "Fitted within GARCH": GARCH(0.05, errors="t").fit(study.returns).params["nu"],
    }
    quantiles = {
        name: {"Degrees of freedom": nu}
        | {f"{at:.0%} quantile": stats.t.ppf(at, nu) * np.sqrt(1 - 2 / nu) for at in havel.LEVELS}
        for name, nu in freedom.items()
    }
    results.add_table("Two t distributions", pd.DataFrame(quantiles).T)


def _panel_as_run(study: havel.Study, level: float, model: str) -> pd.Series:
    """A panel of his Table 3.2. At 1% he holds the lasso's waits against a rate of 5%."""
    line = study.as_run[level][model]
    panel = study.backtests(level, line)
    if (model, level) == ("Lasso", 0.01):
        waits = study.backtests(0.05, line)
        panel[["TBFI", "TBFI p-value"]] = waits[["TBFI", "TBFI p-value"]]
        panel["TBF"] = panel["POF"] + panel["TBFI"]
        count = violations(study.returns, line, level).sum()
        panel["TBF p-value"] = stats.chi2.sf(panel["TBF"], count + 1)
    return panel


def _record_backtests(results: Results, study: havel.Study, raw: coefficients.Fits) -> None:
    for level, lines in study.as_run.items():
        name, written = f"{level:.0%}", study.fitted[level].assign(Lasso=raw[level].fitted)
        for variant, panels in {
            "as run": {(model, name): _panel_as_run(study, level, model) for model in lines},
            "as written": {
                (model, name): study.backtests(level, written[model]) for model in lines
            },
        }.items():
            results.add_table("Table 3.2", pd.DataFrame(panels), variant=variant)

        for model, line in lines.items():
            tbfi = backtest(study.returns, line, level, tests=["tbfi"], simulations=_SIMULATIONS)
            statistic, df, simulated = tbfi.iloc[0][["statistic", "df", "p_value"]]
            row = {
                "Statistic": statistic,
                "Violations": df,
                "5% point": stats.chi2.ppf(0.05, df),
                "95% point": stats.chi2.ppf(0.95, df),
                "Simulated p-value": simulated,
            }
            results.add_table("Time between failures", pd.DataFrame([row], [f"{model}, {name}"]))


def _record_in_sample(results: Results, study: havel.Study) -> None:
    """Score his three models, each on the day that it forecasts."""
    returns = study.returns
    for level, lines in study.fitted.items():
        losses, rows = check_loss(returns, lines, level).mean(), {}
        for model, line in lines.items():
            panel = study.backtests(level, line)
            below = violations(returns, line, level).sum()
            on = np.isclose(returns, line, rtol=0, atol=1e-9).sum()
            # Kupiec's statistic, with each return on the line as half a violation.
            rate = (below + on / 2) / len(returns)
            halves = 2 * len(returns) * stats.entropy([rate, 1 - rate], [level, 1 - level])
            rows[model] = {
                "Below the line": below,
                "On the line": on,
                **panel[["First violation", "Violations (%)", "CIF", "TBFI"]].to_dict(),
                **panel[["POF p-value", "CIF p-value"]].to_dict(),
                "POF p-value, ties halved": stats.chi2.sf(halves, 1),
                "Loss ratio": losses[model] / losses[havel.BENCHMARK],
                "Mean daily change": line.diff().abs().mean(),
            }
        results.add_table(f"In sample, {level:.0%}", pd.DataFrame(rows).T)


def _record_halves(results: Results, returns: pd.Series, lagged: pd.DataFrame) -> None:
    """The test that he proposes: fit on one part of the sample, and backtest on the other."""
    half = len(returns) // 2
    first, second = returns.iloc[:half], returns.iloc[half:]
    for level, penalty in havel.PENALTIES.items():
        early = lasso(lagged.iloc[:half], first, level, penalty)
        line = early.predict(lagged.iloc[half:])
        garch = GARCH(level, errors="t").fit(first).forecast(returns)[second.index]
        losses = check_loss(second, pd.DataFrame({"Lasso": line, "GARCH-t": garch}), level).mean()
        late = lasso(lagged.iloc[half:], second, level, penalty)
        signs = (early.params * late.params).drop("intercept")
        row = {
            "Violations (%)": 100 * violations(second, line, level).mean(),
            "CC p-value": backtest(second, line, level, tests=["cc"])["p_value"].iloc[0],
            "Loss ratio": losses["Lasso"] / losses["GARCH-t"],
            "Kept in both halves": (signs != 0).sum(),
            "With the same sign": (signs > 0).sum(),
        }
        results.add_table("Two halves", pd.Series(row).to_frame(f"{level:.0%}"))


def _record_out_of_sample(results: Results, study: havel.Study) -> None:
    for level in havel.LEVELS:
        results.add_table(f"Out of sample, {level:.0%}", study.scores(level))
        losses = check_loss(study.returns, study.forecasts(level), level)
        test = diebold_mariano(losses["Percent, CV"], losses["Average volatility"])
        row = test[["statistic", "p_value"]].set_axis(["DM", "DM p-value"])
        results.add_table("Lasso against the average", row.to_frame(f"{level:.0%}").T)


def replicate() -> Results:
    """Run the study on the stocks of his that we can rebuild.

    It needs the study data. The command ``tailquant replicate havel`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    data = sample.load()
    study = havel.run(data.returns, data.dollars, data.percent, _DESIGNS)
    lagged, count = data.dollars.shift().iloc[1:], data.dollars.shape[1]
    raw = coefficients.fit(study, data.dollars, standardise=False)

    results = Results(f"his index and dates; {count} of his 212 stocks")
    _record_garch(results, study)
    _record_backtests(results, study, raw)
    results.add("Section 3.2", "Stocks", "All", count)
    preliminaries.record(results, study.returns, lagged)
    coefficients.record(results, study, data, raw)
    _record_in_sample(results, study)
    _record_halves(results, study.returns, lagged)
    _record_out_of_sample(results, study)
    return results
