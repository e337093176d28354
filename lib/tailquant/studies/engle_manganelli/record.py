"""The whole of Table 1 on the authors' sample, for the ledger."""

import pandas as pd

from tailquant.replication import Results, study_files
from tailquant.studies.engle_manganelli import controls
from tailquant.studies.engle_manganelli.study import (
    HELD_OUT,
    SPECS,
    AsRun,
    Column,
    at_printed,
    cases,
    columns,
    printed,
    tabulate,
)

_RIVALS = {"riskmetrics": "RiskMetrics", "garch": "Normal GARCH", "filtered-hs": "Filtered HS"}
_REVERTING = ["SAV", "Asymmetric slope", "Indirect GARCH"]


def _z_statistics(fits: dict[str, dict[str, Column]]) -> pd.DataFrame:
    rows = {}
    for level in ("1%", "5%"):
        rows[f"Fall less rise, {level}"] = {
            label.split()[0]: controls.asymmetry(column)
            for label, column in fits["Asymmetric slope"].items()
            if label.endswith(level)
        }
    for name in _REVERTING:
        rows[f"Persistence at 1% less 5%, {name}"] = {
            asset: controls.persistence_gap(fits[name][f"{asset} 1%"], fits[name][f"{asset} 5%"])
            for asset in rows["Fall less rise, 1%"]
        }
    return pd.DataFrame(rows).T


def _findings(table: pd.DataFrame, later: pd.DataFrame, z: pd.DataFrame) -> pd.DataFrame:
    """The counts and extremes on which the verdicts on the paper's claims rest."""
    three = table.loc[_REVERTING].swaplevel()
    tests = later.loc[list(SPECS.values())].swaplevel()
    count_passes = tests.loc["Kupiec"] > 0.05
    loss_ratio = later.loc["Filtered HS", :].loc["Loss"] / tests.loc["Loss"].loc["Indirect GARCH"]
    rows = {
        "Of 18, pass DQ in sample at 5%": three.loc["DQ in sample"] > 0.05,
        "Of 18, pass DQ out of sample at 1%": three.loc["DQ out of sample"] > 0.01,
        "Of 18, pass DQ out of sample at 5%": three.loc["DQ out of sample"] > 0.05,
        "Of 24, pass Kupiec and fail DQ": count_passes & (tests.loc["Chi-squared"] < 0.01),
        "Of 24, pass Kupiec and fail simulated DQ": count_passes & (tests.loc["Simulated"] < 0.01),
        "Of 6, significantly asymmetric": z.filter(like="Fall", axis=0) > 1.96,
        "Of 9, persistence differs by level": z.filter(like="Persistence", axis=0).abs() > 1.96,
    }
    values = {name: flags.to_numpy().sum() for name, flags in rows.items()}
    values["Least persistence"] = three.loc["β2"].to_numpy().min()
    values["Least z of the persistence"] = (
        (three.loc["β2"] / three.loc["β2 standard error"]).to_numpy().min()
    )
    values["Greatest loss of filtered HS over indirect GARCH"] = loss_ratio.max()
    return pd.Series(values).to_frame("Value")


def replicate() -> Results:
    """Table 1 from our own estimates, at the printed coefficients and as it was run; then tests.

    It needs the study data. The command ``tailquant replicate engle-manganelli`` calls it, and
    records the results.

    Returns
    -------
    Results
        Every number that the ledger records for this study.
    """
    returns, results = study_files.caviar_returns(), Results("the authors' sample")
    fits, ours, ties, later = {}, {}, {}, {}
    for spec, name in SPECS.items():
        table, target = f"Table 1, {name}", printed(spec)
        fits[name] = columns(returns, spec)
        ours[name] = tabulate(fits[name])
        # Only SAV was run with another recursion, so only it must be estimated again.
        as_run = columns(returns, spec, AsRun, None if spec == "sav" else ours[name])
        variants = {
            "our estimates": ours[name],
            "printed coefficients": at_printed(returns, spec),
            "as run": tabulate(as_run),
        }
        for variant, values in variants.items():
            results.add_table(table, values, variant=variant)
        if spec == "sav":
            rq = {
                "Printed": target.loc["RQ"],
                "Printed coefficients, truncated": at_printed(returns, spec, AsRun).loc["RQ"],
                "Printed coefficients, true": variants["printed coefficients"].loc["RQ"],
                "Our minimum, truncated": variants["as run"].loc["RQ"],
                "Our minimum, true": ours[name].loc["RQ"],
            }
            results.add_table("SAV criterion", pd.DataFrame(rq).T)
        ties[name] = pd.DataFrame({k: controls.ties(c, target[k]) for k, c in as_run.items()})
        later[name] = pd.DataFrame(
            {
                label: controls.held_out(column.later, column.forecast, column.fit.model.level)
                for label, column in fits[name].items()
            }
        )
    later |= {name: controls.rival(returns, key) for key, name in _RIVALS.items()}
    steps = {
        label: controls.large_steps(series.to_numpy()[:-HELD_OUT], level)
        for label, series, level in cases(returns)
        if level == 0.01
    }
    z = _z_statistics(fits)
    results.add_table("Ties", pd.concat(ties))
    results.add_table("Held out", pd.concat(later))
    results.add_table("Large steps", pd.DataFrame(steps))
    results.add_table("z statistics", z)
    results.add_table("Findings", _findings(pd.concat(ours), pd.concat(later), z))
    return results
