"""Several models, run out of sample on one series and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tailquant.core import Model, alerts, checks
from tailquant.core.rolling import rolling_fit
from tailquant.evaluation import (
    backtest,
    backtest_shortfall,
    check_loss,
    fz_loss,
    model_confidence_set,
    violations,
)
from tailquant.models.registry import model
from tailquant.reports.record import Record, collecting

#: Two habits of the industry, then one or two models from each family in the book.
MODELS = ["hs", "riskmetrics", "garch-t", "gjr-t", "filtered-hs"]
MODELS += ["garch-qr", "caviar-as", "pooled-qr"]
WINDOW, SHORTEST_WINDOW, FEWEST_FORECASTS, REFIT = 1000, 250, 100, 21
CORE_TESTS, SHORTFALL_TESTS = ("pof", "cc", "dq"), ("z2", "residuals")


@dataclass(frozen=True)
class League:
    """The forecasts, one column a model; their table, best first; and what went wrong."""

    forecasts: pd.DataFrame
    shortfalls: pd.DataFrame  # Of the models that have one.
    table: pd.DataFrame
    window: int
    refit: int
    problems: list[str]
    ranged: list[str]  # The models that used the day's range.


def choose_window(days: int, window: int | None, horizon: int = 1) -> int:
    """The window asked for, or else 1,000 days, cut to half of a short sample."""
    if window is None:
        window = max(min(WINDOW, days // 2), SHORTEST_WINDOW)
    tested = max(FEWEST_FORECASTS, 10 * horizon) + horizon - 1
    if days < checks.check_count(window, "--window") + tested:
        remedy = "a longer history"
        if days > tested + 100:
            remedy += f", or --window {days - tested} or less"
        raise ValueError(
            f"the history is too short: {window:,} returns to fit on and {tested:,} to test on "
            f"need {window + tested + 1:,} prices, but there are {days + 1:,}. Use {remedy}."
        )
    return window


def choose(table: pd.DataFrame) -> str:
    """The model to quote: in the set, with an ES, not rejected if possible, and then the best."""
    fit = table[table["in_set"] & table.reindex(columns=["next_es"])["next_es"].notna()]
    passing = fit[~(fit[list(CORE_TESTS)] <= 0.05).any(axis=1)]
    return next(str(rows.index[0]) for rows in (passing, fit, table) if len(rows))


def _monthly(dates: pd.Index) -> int:
    """The rows in a month, and at most 21."""
    return int(np.clip(31 * (len(dates) - 1) // (dates[-1] - dates[0]).days, 1, REFIT))


def _wrong_side(name: str, forecast: pd.Series, upcoming: float, level: float) -> str:
    """Say whether a model's VaR promises a gain. Near the median either sign is sound."""
    if 0.25 < level < 0.75:
        return ""
    sign = 1 if level < 0.5 else -1
    days = (sign * forecast > 0).sum()
    when = [f"on {days:,} of the days tested"] if days else []
    if sign * upcoming > 0:
        when.append("for the next day")
    if not when:
        return ""
    return (
        f"The VaR of {name} is on the wrong side of zero, promising a gain, {' and '.join(when)}."
    )


def _enter(
    name: str,
    each: Model,
    returns: pd.Series,
    exog: pd.Series | None,
    design: tuple[int, int, int],
    problems: list[str],
) -> tuple[Record, pd.Series, pd.Series | None]:
    """One model's row of the table, its VaR, and its ES if it has one."""
    (window, refit, horizon), level = design, each.level
    roll = partial(rolling_fit, each, returns, window, exog=exog, horizon=horizon)
    rolled = roll(refit)
    with alerts.unreported(alerts.ConvergenceWarning):  # Of its fits, only tomorrow's is used.
        latest = roll(1, start=returns.index[-1])
    var, tested = rolled.forecast, (returns, rolled.forecast, level)
    hits = violations(*tested, horizon=horizon)
    row = {
        "loss": check_loss(*tested, horizon=horizon).mean(),
        "violations": hits.sum(),
        "rate": hits.mean(),
        **backtest(*tested, tests=CORE_TESTS, horizon=horizon)["p_value"],
        "next": latest.next_quantile,
    }
    problems += filter(None, [_wrong_side(name, var, row["next"], level)])
    try:
        es, row["next_es"] = rolled.shortfall, latest.next_shortfall
    except ValueError:  # It models one quantile, and nothing beyond.
        return row, var, None
    try:
        pair = returns, var, es, level
        tests = backtest_shortfall(*pair, tests=SHORTFALL_TESTS, horizon=horizon, simulations=999)
        row |= {**tests["p_value"], "fz_loss": fz_loss(*pair, horizon=horizon).mean()}
    except ValueError as error:
        problems.append(f"The ES of {name} could not be tested or scored. {error}")
    return row, var, es if np.isfinite(es).all() else None


def run(
    returns: pd.Series,
    level: float,
    names: Sequence[str],
    window: int | None,
    refit: int | None,
    horizon: int = 1,
    ranges: pd.Series | None = None,
) -> League:
    """Roll each model through the returns. One that cannot be fitted is left out and named."""
    models = {name: model(name, level) for name in names}
    window = choose_window(len(returns), window, horizon)
    refit = checks.check_count(_monthly(returns.index) if refit is None else refit, "--refit")
    checks.check_varies(returns.to_numpy())
    rows, forecasts, ranged = {}, {}, []
    shortfalls: dict[str, pd.Series] = {}
    problems: list[str] = []
    for name, each in models.items():
        exog = ranges if name in ("pooled-qr", "range-hs") else None
        try:
            with collecting(problems, f"{name}: "), alerts.unreported(alerts.RangeWarning):
                rows[name], forecasts[name], es = _enter(
                    name, each, returns, exog, (window, refit, horizon), problems
                )
        except ValueError as error:
            problems.append(f"{name} was left out. {error}")
            continue
        shortfalls |= {} if es is None else {name: es}
        ranged += [] if exog is None else [name]
    if not rows:
        raise ValueError(f"no model could be fitted. {problems[0]}")

    frame, table = pd.DataFrame(forecasts), pd.DataFrame(rows).T.sort_values("loss", kind="stable")
    table["in_set"] = True
    if len(table) > 1:
        with alerts.unreported(alerts.InputWarning):  # Each model's have been collected.
            losses = check_loss(returns, frame, level, horizon=horizon)
            table["in_set"] = model_confidence_set(losses, horizon=horizon)["included"]
    return League(frame, pd.DataFrame(shortfalls), table, window, refit, problems, ranged)
