"""The engine that rolls any model forward through a series."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

from tailquant._types import Floats
from tailquant.core import alerts, checks, labels
from tailquant.core.horizon import Horizon, over
from tailquant.core.model import Model
from tailquant.core.sample import Estimate, Sample


class UpTo(int):
    """A window that starts with as many days as there are, and grows to this many."""


class _Span(NamedTuple):
    """One refit: it learns from days ``start:first`` and forecasts days ``first:stop``."""

    start: int
    first: int
    stop: int

    def known(self, sample: Sample) -> Sample:
        """The days that its last forecast may use."""
        return sample.rows(self.start, self.stop - 1)


def _run(
    model: Model, sample: Sample, spans: list[_Span], estimate: Estimate | None = None
) -> list[tuple[Estimate, Floats]]:
    results = []
    for span in spans:
        window = sample.rows(span.start, span.first)
        try:
            model.check_sample(window)
            estimate = model.fit_sample(window, estimate)
        except ValueError as error:
            dates = " to ".join(checks.label(window.dates[i]) for i in (0, -1))
            raise ValueError(f"In the window {dates}: {error}") from error
        results.append((estimate, model.quantile_path(estimate, span.known(sample), len(window))))
    return results


class RollingFit:
    """The result of :func:`~tailquant.rolling_fit`.

    Forecasts are signed, and in the units of the returns.

    Attributes
    ----------
    forecast : Series
        The VaR forecast of each day, from the days before it.
    horizon : int
        The days that each forecast covers, starting with its date.
    """

    _to_get_forecasts = "Pass its .forecast, or for the expected shortfall its .shortfall."

    def __init__(
        self,
        model: Model,
        sample: Sample,
        spans: list[_Span],
        fits: list[tuple[Estimate, Floats]],
        horizon: int = 1,
        due: _Span | None = None,
    ) -> None:
        self.horizon, self._due = horizon, due  # a refit may be due on the day after the sample
        self._model, self._sample, self._spans = model._snapshot(), sample, spans
        self._estimates = [estimate for estimate, _ in fits]
        self._refit_dates = sample.dates[[span.first for span in spans]]
        values = np.concatenate([path for _, path in fits])
        self.forecast = self._dated(values, "forecast")

    def _dated(self, values: Floats, name: str) -> pd.Series:
        dates = self._sample.dates[self._spans[0].first :]
        return labels.mark(pd.Series(values, index=dates, name=name), self.horizon)

    def __repr__(self) -> str:
        return f"<{len(self.forecast)} forecasts from {len(self._spans)} fits of {self._model!r}>"

    @cached_property
    def shortfall(self) -> pd.Series:
        """A Series of expected shortfall forecasts by date; an error if the model has none."""
        paths = [
            self._model.shortfall_path(estimate, span.known(self._sample), span.first - span.start)
            for estimate, span in zip(self._estimates, self._spans, strict=True)
        ]
        return self._dated(np.concatenate(paths), "shortfall")

    @property
    def next_quantile(self) -> float:
        """The VaR forecast that starts on the day after the sample, after a refit if one is due."""
        return float(self._model.quantile_path(*self._next)[0])

    @property
    def next_shortfall(self) -> float:
        """The expected shortfall that goes with :attr:`next_quantile`."""
        return float(self._model.shortfall_path(*self._next)[0])

    @cached_property
    def _next(self) -> tuple[Estimate, Sample, int]:
        estimate = self._estimates[-1]
        if self._due:
            previous = estimate if len(self._spans) % self._model._batch else None
            estimate = _run(self._model, self._sample, [self._due], previous)[0][0]
            alerts.warn_if_unsound(self._model, estimate.problem)
        known = self._sample.rows((self._due or self._spans[-1]).start, len(self._sample))
        return estimate, known, len(known)

    @cached_property
    def params(self) -> pd.DataFrame:
        """A DataFrame with a row of parameters for each refit, dated by its first forecast."""
        values = np.array([estimate.params for estimate in self._estimates])
        return pd.DataFrame(values, self._refit_dates, self._model.parameter_names(self._sample))

    @cached_property
    def converged(self) -> pd.Series:
        """A Series, dated like :attr:`params`, that is False where a refit met a problem."""
        sound = [not estimate.problem for estimate in self._estimates]
        return pd.Series(sound, index=self._refit_dates, name="converged")


def spread(jobs: Iterable[Any], n_jobs: int | None) -> Iterable[Any]:
    """The results of joblib's delayed calls, in order, and as they finish if the backend allows."""
    streams = get_active_backend()[0].supports_return_generator
    return Parallel(n_jobs, return_as="generator" if streams else "list")(jobs)


def require_model(model: Any) -> None:
    """Raise unless this is an unfitted model."""
    if not isinstance(model, Model):
        given = repr(model) if isinstance(model, str | type) else f"a {type(model).__name__}"
        raise TypeError(
            f"model must be an unfitted model, but is {given}. Make one with, for example, "
            "tq.model('garch-t', 0.01), and pass it before the returns."
        )


def _first_day(dates: pd.Index, window: int, start: Any) -> int:
    if len(dates) <= window:
        raise ValueError(
            f"The sample is too short: a window of {window} days leaves none of the {len(dates)} "
            "to forecast. Use a shorter window or more data."
        )
    if start is None:
        return window
    first = checks.first_row_from(dates, start, "start")
    if not window <= first < len(dates):
        raise ValueError(
            f"start must be a date from {checks.label(dates[window])}, the first with {window} "
            f"days before it, to {checks.label(dates[-1])}, but is {start!r}."
        )
    return first


def rolling_fit(
    model: Model,
    returns: Any,
    window: int = 1000,
    refit: int = 1,
    *,
    expanding: bool = False,
    exog: Any = None,
    start: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    horizon: int = 1,
    square_root: bool = False,
    paths: int = 10_000,
    seed: int = 0,
) -> RollingFit:
    """Roll a model through a series, and keep its parameters and shortfalls as well as its VaR.

    It takes the same arguments as :func:`rolling_forecast`, which explains the methods for a
    horizon of several days.

    Parameters
    ----------
    model : Model
        An unfitted model, such as ``tq.model("garch-t", 0.01)``.
    returns : Series
        The daily returns, oldest first, in any units and with no missing values. A portfolio model
        takes a DataFrame with one column for each asset.
    window : int, default 1000
        The number of past days that each fit uses. With ``expanding``, the fewest.
    refit : int, default 1
        The number of days between fits, at least 1. In between, the parameters stay fixed while the
        model's state, such as its volatility, keeps updating.
    expanding : bool, default False
        Fit on all earlier days, and not only on the last ``window``.
    exog : DataFrame or Series, optional
        Other series, for a model that uses them. Date each row by the day on which it became known:
        the model applies the lag.
    start : str or date, optional
        The first day to forecast. By default it is the first with a whole window before it.
    n_jobs : int, optional
        The number of parallel workers, as in ``joblib``: -1 uses all cores. The result is the same
        for any number, apart from rounding error.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in a terminal, after two seconds.
    horizon : int, default 1
        The number of days that each forecast covers, starting with its date.
    square_root : bool, default False
        Multiply the one-day forecast by the square root of ``horizon``, instead of using the
        model's own method. This works with any model.
    paths : int, default 10000
        The number of simulated paths, for a model that simulates several days.
    seed : int, default 0
        The seed of those paths. Every day uses the same random numbers, so the simulation error
        does not average out over the days: change the seed to see its size.

    Returns
    -------
    RollingFit
        Its ``forecast`` and ``shortfall`` are Series by date. Its ``params`` and ``converged`` have
        a row for each refit. Its ``next_quantile`` and ``next_shortfall`` are the forecasts that
        start on the day after the sample.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2015":"2020"]
    >>> run = tq.rolling_fit(tq.model("garch-t", 0.025), returns, window=1000, refit=250)
    >>> run.params[["alpha1", "beta1"]].round(1)
                alpha1  beta1
    date
    2018-12-21     0.2    0.8
    2019-12-19     0.2    0.8
    2020-12-16     0.2    0.8
    >>> round(run.next_quantile, 1), round(run.next_shortfall, 1)
    (-1.0, -1.4)
    """
    require_model(model)
    least = 1 if isinstance(window, UpTo) else checks.check_count(window, "window")
    window, refit = int(window), checks.check_count(refit, "refit")
    expanding = checks.check_flag(expanding, "expanding")
    progress = None if progress is None else checks.check_flag(progress, "progress")
    horizon, paths = checks.check_count(horizon, "horizon"), checks.check_count(paths, "paths")
    plan = Horizon(horizon, paths, checks.check_count(seed, "seed", 0))
    title = type(model).__name__
    model = over(model, plan, checks.check_flag(square_root, "square_root"))
    sample = model._sample(returns, exog)
    firsts = np.arange(_first_day(sample.dates, least, start), len(sample) + 1, refit)
    if (vintages := model._vintages(sample.dates[firsts - 1])) is not None:
        firsts, expanding = firsts[np.append(True, np.diff(vintages) != 0)], True
    spans = [
        _Span(0 if expanding else max(first - window, 0), first, stop)
        for first, stop in pairwise([*firsts.tolist(), len(sample)])
    ]
    due = spans.pop()._replace(stop=len(sample) + 1) if firsts[-1] == len(sample) else None
    batches = (spans[i : i + model._batch] for i in range(0, len(spans), model._batch))
    fits: list[tuple[Estimate, Floats]] = []
    with tqdm(
        total=len(spans),
        desc=title,
        unit="fit",
        disable=None if progress is None else not progress,
        delay=0 if progress else 2,
    ) as bar:
        jobs = (delayed(_run)(model, sample, batch) for batch in batches)
        for done in spread(jobs, n_jobs):
            fits += done
            bar.update(len(done))

    result = RollingFit(model, sample, spans, fits, horizon, due)
    if failed := [i for i, (estimate, _) in enumerate(fits) if estimate.problem]:
        count = f"{len(failed)} of {len(fits)} fits"
        used = "are unsound, and were used all the same"
        day, problem = result.converged.index[failed[0]], fits[failed[0]][0].problem
        why = f"The first, for {checks.label(day)}: {problem}"
        message = f"{count} of {model!r} {used}; rolling_fit(...).converged marks them. {why}"
        alerts.warn(alerts.UnsoundFitWarning(message, plain=f"{count} {used}. {why}"))
    return result


def rolling_forecast(
    model: Model,
    returns: Any,
    window: int = 1000,
    refit: int = 1,
    *,
    expanding: bool = False,
    exog: Any = None,
    start: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    horizon: int = 1,
    square_root: bool = False,
    paths: int = 10_000,
    seed: int = 0,
) -> pd.Series:
    """Forecast the VaR of each day, from a model fitted to the days before it.

    The forecast dated t uses nothing dated t or later. With ``horizon=10`` it is the quantile of
    the sum of the ten returns from day t on, which is the ten-day return if they are logarithmic.
    The series is then named ``forecast_10d``. Test and score it with the *daily* returns and the
    same ``horizon``. The method depends on the model:

    - The GARCH models, filtered HS, GARCH-EVT and RiskMetrics simulate paths.
    - The quantile regressions, the pooled one included, and CAViaR's ``"sav"`` and ``"as"`` are
      fitted to those sums that were complete before day t.
    - Historical simulation, the normal and the portfolio models treat such sums as their sample.
    - Any other model, and any subclass of yours, raises an error.

    Parameters
    ----------
    model : Model
        An unfitted model, such as ``tq.model("garch-t", 0.01)``.
    returns : Series
        The daily returns, oldest first, in any units and with no missing values. A portfolio model
        takes a DataFrame with one column for each asset.
    window : int, default 1000
        The number of past days that each fit uses. With ``expanding``, the fewest.
    refit : int, default 1
        The number of days between fits, at least 1. In between, the parameters stay fixed while the
        model's state, such as its volatility, keeps updating.
    expanding : bool, default False
        Fit on all earlier days, and not only on the last ``window``.
    exog : DataFrame or Series, optional
        Other series, for a model that uses them. Date each row by the day on which it became known:
        the model applies the lag.
    start : str or date, optional
        The first day to forecast. By default it is the first with a whole window before it.
    n_jobs : int, optional
        The number of parallel workers, as in ``joblib``: -1 uses all cores. The result is the same
        for any number, apart from rounding error.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in a terminal, after two seconds.
    horizon : int, default 1
        The number of days that each forecast covers, starting with its date.
    square_root : bool, default False
        Multiply the one-day forecast by the square root of ``horizon``, instead of using the
        model's own method. This works with any model.
    paths : int, default 10000
        The number of simulated paths, for a model that simulates several days.
    seed : int, default 0
        The seed of those paths. Every day uses the same random numbers, so the simulation error
        does not average out over the days: change the seed to see its size.

    Returns
    -------
    Series
        The signed quantile for each day from ``start`` to the last return, in the units of the
        returns. For the expected shortfall, or tomorrow's forecast, use :func:`rolling_fit`.

    Examples
    --------
    The 1% VaR of the S&P 500, in percent, from a GARCH model that is refitted every 21 days:

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")[:"2020"]
    >>> model = tq.model("garch-t", 0.01)
    >>> forecast = tq.rolling_forecast(model, returns, window=1000, refit=21, start="2020-01-01")
    >>> forecast["2020-02-24":"2020-02-26"].round(1).tolist()
    [-1.9, -4.4, -5.3]
    """
    return rolling_fit(
        model,
        returns,
        window,
        refit,
        expanding=expanding,
        exog=exog,
        start=start,
        n_jobs=n_jobs,
        progress=progress,
        horizon=horizon,
        square_root=square_root,
        paths=paths,
        seed=seed,
    ).forecast
