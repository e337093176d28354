"""Several models, run out of sample on one series and ranked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailquant.core import Model, alerts, checks
from tailquant.core.rolling import rolling_fit
from tailquant.evaluation import backtest_shortfall
from tailquant.experiments.comparison import compare
from tailquant.experiments.design import check_model
from tailquant.models.registry import model
from tailquant.reports.record import Record, collecting

#: Two habits of the industry, then one or two models from each family in the book.
MODELS = ["hs", "riskmetrics", "garch-t", "gjr-t", "filtered-hs"]
MODELS += ["garch-qr", "caviar-as", "pooled-qr"]
WINDOW, SHORTEST_WINDOW, FEWEST_FORECASTS, REFIT = 1000, 250, 100, 21
CORE_TESTS, SHORTFALL_TESTS = ("pof", "cc", "dq"), ("z2", "residuals")
_RANGED = ("pooled-qr", "range-hs")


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


def _tomorrow(
    each: Model, returns: pd.Series, exog: pd.Series | None, window: int, horizon: int, es: bool
) -> Record:
    """The next VaR, and perhaps ES, from a fit on the latest window."""
    with alerts.unreported(alerts.ConvergenceWarning):  # Of its fits, only tomorrow's is used.
        run = rolling_fit(
            each, returns, window, exog=exog, start=returns.index[-1], horizon=horizon
        )
    return {"next": run.next_quantile} | ({"next_es": run.next_shortfall} if es else {})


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
    exog = {name: ranges for name in models if name in _RANGED and ranges is not None}
    problems: list[str] = []

    @contextmanager
    def entered(name: str) -> Iterator[None]:
        try:
            with collecting(problems, f"{name}: "), alerts.unreported(alerts.RangeWarning):
                yield
        except ValueError as error:
            problems.append(f"{name} was left out. {error}")
            del models[name]
        if not models:
            raise ValueError(f"no model could be fitted. {problems[0]}")

    for name, each in list(models.items()):
        with entered(name):
            check_model(each, returns, exog.get(name), window, horizon)
    exog = {name: ranges for name in exog if name in models}
    with collecting(problems, ""), alerts.unreported(alerts.RangeWarning, alerts.ComparisonWarning):
        result = compare(returns, models, level, window, refit, exog=exog, horizon=horizon)
    [var], [es], rows = result.forecasts.values(), result.shortfalls.values(), {}
    for name, row in result.table.droplevel(["asset", "level"]).iterrows():
        own = result.problems.loc[result.problems["model"] == name, "problem"]
        with entered(name):
            if name not in var:
                raise ValueError(own.iloc[0])
            ahead = _tomorrow(models[name], returns, exog.get(name), window, horizon, name in es)
            problems += filter(None, [_wrong_side(name, var[name], ahead["next"], level)])
            problems += [f"{name}: {problem}" for problem in own]
            if pd.notna(row["fz_loss"]):
                pair, tests = (returns, var[name], es[name], level), SHORTFALL_TESTS
                found = backtest_shortfall(*pair, tests=tests, horizon=horizon, simulations=999)
                ahead |= dict(found["p_value"])
            rows[name] = {**row, **ahead, "in_set": row["mcs_p"] > 0.1}
    table = pd.DataFrame.from_dict(rows, "index").sort_values("loss", kind="stable")
    finite = [name for name in rows if name in es and np.isfinite(es[name]).all()]
    ranged = [name for name in rows if name in exog]
    return League(var[list(rows)], es[finite], table, window, refit, problems, ranged)
