"""``tailquant backtest``: every backtest on a file of returns with VaR and ES forecasts."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailquant.core import checks
from tailquant.evaluation import backtest, backtest_shortfall, check_loss, coverage, fz_loss
from tailquant.evaluation.hits import line_up, violated
from tailquant.evaluation.overlap import summed_days
from tailquant.readers.forecasts import ForecastFile
from tailquant.readers.roles import stated_tail
from tailquant.reports import backtest_report
from tailquant.reports.backtest_report import VAR_TESTS
from tailquant.reports.outputs import Outputs
from tailquant.reports.record import Record, begin, collecting, day, few_violations

_SIMULATIONS, _LONGEST_SIMULATED = 999, 20_000
_BASEL_DAYS, _WORST = 250, 5


class _Design(NamedTuple):
    level: float
    horizon: int
    simulations: int


def _is_loss(forecast: pd.Series, level: float, sign: str | None) -> bool:
    """Say whether a VaR is written as a positive loss, and must change sign to be a quantile."""
    positive, negative = (forecast > 0).mean(), (forecast < 0).mean()
    if level > 0.5:
        if negative > 0.5 and sign is None:
            raise ValueError(
                f"--level {level:g} is the right tail, but the column {forecast.name!r} is "
                f"negative. If {level:g} is a confidence level, give --level {1 - level:g}. To "
                "test it as it stands, give --sign quantile."
            )
        return False
    if sign is None and max(positive, negative) < 0.9:
        raise ValueError(
            f"the column {forecast.name!r} is positive on {positive:.0%} of days and negative on "
            f"{negative:.0%}, so its sign convention is unclear. Give --sign quantile if a "
            "negative VaR is a loss, or --sign loss if a positive one is."
        )
    return sign == "loss" or (sign is None and positive > negative)


def _other_level(tail: float | None, level: float) -> bool:
    return tail is not None and abs(min(tail, 1 - tail) - min(level, 1 - level)) > 1e-9


def _rows(table: pd.DataFrame) -> list[Record]:
    return table.drop(columns="df").reset_index().to_dict("records")


def _var_results(returns: pd.Series, var: pd.Series, design: _Design) -> tuple[Record, pd.Series]:
    """The VaR's part of a record, and the outcomes that it was set against."""
    level, horizon, simulations = design
    outcomes, tested = line_up(returns, var, level, horizon)
    hits, basel = violated(outcomes.to_numpy(), tested.to_numpy(), level), None
    if horizon == 1:
        recent = hits[-_BASEL_DAYS:]
        zone = coverage.traffic_light(recent, min(level, 1 - level)).note
        basel = {"days": len(recent), "violations": recent.sum(), "zone": zone}
    worst = (outcomes - tested).abs()[hits].nlargest(_WORST)
    tests = backtest(
        returns, var, level, tests=list(VAR_TESTS), simulations=simulations, horizon=horizon
    )
    return {
        "violations": hits.sum(),
        "rate": hits.mean(),
        "loss": check_loss(returns, var, level, horizon=horizon).mean(),
        "basel": basel,
        "tests": _rows(tests),
        "worst": [
            {"date": day(date), "outcome": outcomes[date], "var": tested[date], "excess": excess}
            for date, excess in worst.items()
        ],
    }, outcomes


def _es_results(returns: pd.Series, var: pd.Series, es: pd.Series, design: _Design) -> Record:
    level, horizon, simulations = design
    if _other_level(stated_tail(str(es.name)), level):
        raise ValueError(f"Its heading gives another level than --level {level:g}.")
    if es.empty:
        raise ValueError("It has no value on the days that have a VaR.")
    pair = returns if horizon > 1 else returns[es.index], var[es.index], es, level
    draws = {"simulations": max(simulations, 100)} if simulations else {"method": "asymptotic"}
    return {
        "name": es.name,
        "fz_loss": fz_loss(*pair, horizon=horizon).mean(),
        "tests": _rows(backtest_shortfall(*pair, horizon=horizon, **draws)),
    }


def _draw(outcomes: pd.Series, var: pd.Series, es: pd.Series | None, level: float) -> bytes:
    from tailquant.reports import figures  # Matplotlib is slow to import.

    return figures.draw(outcomes.rename("Outcome (gain above zero)"), var.rename("VaR"), es, level)


def _test_model(
    file: ForecastFile, name: str, design: _Design, sign: str | None, warnings: list[str]
) -> tuple[Record, pd.Series, Callable[[], bytes]]:
    """One column's record, its outcomes, and a function that draws it."""
    level, var, es = design.level, file.forecasts[name], file.shortfalls.get(name)
    is_loss = _is_loss(var, level, sign)
    var, returns = -var if is_loss else var, file.returns if design.horizon == 1 else file.daily
    if _other_level(stated_tail(name), level):
        warnings.append(
            f"The heading {name!r} gives another level, but it was tested at {level:g}. Choose "
            "columns of one level with --var, and give that level with --level."
        )
    with collecting(warnings, f"{name!r}: " * (file.forecasts.shape[1] > 1)):
        results, outcomes = _var_results(returns, var, design)
        model = {"name": name, "sign": "loss" if is_loss else "quantile", **results, "es": None}
        if es is not None:
            es = -es if es.median() * var.median() < 0 and not file.saved else es
            try:
                model["es"] = _es_results(returns, var, es, design)
            except ValueError as error:
                warnings.append(f"Did not test the ES in {es.name!r}. {error}")
                es = None
    return model, outcomes, partial(_draw, outcomes, var, es, level)


def _check_not_summed(file: ForecastFile, horizon: int | None) -> None:
    """Refuse outcomes that span several days, if they overlap or would be added up again."""
    stated = re.search(r"(?i)(?<![\d.])(\d+)[ _-]?d(ays?)?(?![a-z])", file.column)
    days = int(stated[1]) if stated else summed_days(file.daily.to_numpy())
    if days > 1 and (horizon == days or (file.daily.nunique() > 9 and file.daily.autocorr() > 0.3)):
        raise ValueError(
            f"the outcomes in {file.column!r} are already sums of {days} days. Give daily returns "
            f"or prices, with --horizon {days}. Or keep one row in {days}, so that the sums do not "
            "overlap, and leave out --horizon."
        )


def _design(
    file: ForecastFile, level: float, horizon: int | None, simulations: int | None
) -> _Design:
    if file.saved and file.level is not None and abs(file.level - level) > 1e-9:
        raise ValueError(
            f"these forecasts are for level {file.level:g}. Give --level {file.level:g}."
        )
    if not file.saved:
        _check_not_summed(file, horizon)
    if file.saved and horizon not in (None, file.horizon):
        raise ValueError(f"these forecasts cover {file.horizon} day(s). Leave out --horizon.")
    horizon = checks.check_count((file.horizon or 1) if horizon is None else horizon, "--horizon")
    first, last = file.returns.index[[0, -1]]
    if (
        horizon > 1
        and (missing := file.daily[first:last].index.difference(file.returns.index)).size
    ):
        raise ValueError(
            f"forecasts over {horizon} days need a VaR in every row, but {day(missing[0])} has "
            "none. Fill it in, or leave it out with --start or --end."
        )
    if simulations is None:
        simulations = _SIMULATIONS if len(file.returns) <= _LONGEST_SIMULATED else 0
    return _Design(level, horizon, checks.check_count(simulations, "--simulations", 0))


def report(
    path: Path,
    file: ForecastFile,
    level: float,
    sign: str | None,
    simulations: int | None,
    horizon: int | None,
    outputs: Outputs,
    given: Record,
) -> None:
    """Test each VaR column and its ES, and deliver the report. ``given`` is the user's flags."""
    checks.check_level(level)
    columns = [file.column, *file.forecasts, *(str(es.name) for es in file.shortfalls.values())]
    record = begin("backtest", path, columns, file.returns.index, file.notes, file.warnings, given)
    if file.losses and level > 0.5:
        record["input"]["notes"].append(
            f"The upper {level:g} quantile of a loss is the level {1 - level:g} of the gain."
        )
        level, sign = round(1 - level, 12), None
    design = _design(file, level, horizon, simulations)
    if _other_level(file.level, level):
        record["warnings"].append(f"The file gives the level {file.level:g}, not {level:g}.")
    sign = sign or ("quantile" if file.saved else None)
    tested = [_test_model(file, name, design, sign, record["warnings"]) for name in file.forecasts]
    dates = tested[0][1].index
    record |= {
        **design._asdict(),
        "days": len(dates),
        "first": day(dates[0]),
        "last": day(dates[-1]),
        "expected": len(dates) * min(level, 1 - level),
        "models": [model for model, _, _ in tested],
    }
    record["warnings"] += few_violations(record)
    record["verdict"] = backtest_report.verdict(record)
    outputs.deliver(record, backtest_report.document(record, [draw for _, _, draw in tested]))
