"""The call that runs a comparison, and its result."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tailquant.core import alerts, checks, labels
from tailquant.experiments import design, latex, run, scores
from tailquant.experiments.descriptive import describe
from tailquant.experiments.design import Cell

_CAPTIONS = {
    "table": "Backtests and losses out of sample",
    "pooled": "Backtests and losses over all the assets",
    "describe": "Descriptive statistics of the returns",
}
_LEFT_OUT = ["assets", "days", "violations", "loss", "dm", "fz_dm", "fz_dm_p", "fits", "unsound"]


def _tidy(rows: dict[Any, Any], names: list[str], columns: list[str]) -> pd.DataFrame:
    """A table whose index keeps the caller's order, and yet counts as sorted for ``loc``."""
    levels = [list(dict.fromkeys(values)) for values in zip(*rows, strict=True)]
    places = [{value: code for code, value in enumerate(level)} for level in levels]
    coded = {tuple(map(dict.get, places, key)): row for key, row in rows.items()}
    order = sorted(coded)
    indexes = [pd.Index(level, tupleize_cols=False) for level in levels]
    index = pd.MultiIndex(indexes, list(zip(*order, strict=True)), names=names)
    return pd.DataFrame([coded[key] for key in order], index, columns)


def _named(ends: Any) -> str:
    return " to ".join(dict.fromkeys("..." if end is None else str(end) for end in ends))


def _period(period: Any, cells: list[Cell]) -> tuple[str, Any]:
    """A period's name, and its first and last day."""
    if period is None:
        return "nothing", ()
    ends = [period.start, period.stop] if isinstance(period, slice) else period
    ends = list(ends) if isinstance(ends, tuple | list) else [ends, ends]
    dated = cells[0].returns.index.dtype.kind not in "iu"
    ends = [checks.label(end) if dated and end is not None else end for end in ends]
    try:
        first, last = ends
        found = any(scores.left_out(cell, [(first, last)])[cell.rows].any() for cell in cells)
    except (KeyError, TypeError, ValueError):
        found = False
    if not found:
        raise ValueError(
            f"A period must hold some of the days that are scored, and be written like '2008', "
            f"'2020-03' or ('2008-09', '2009-03'), but is {period!r}."
        )
    return _named(ends), ((first, last),)


class Comparison:
    """The result of :func:`~tailquant.compare`.

    Attributes
    ----------
    table : DataFrame
        One row for each ``asset``, ``level`` and ``model``, and for each ``window``, ``refit`` and
        ``start`` that was given as a list. A model that failed has a row of NaN.

        ==========================  ===========================================================
        days, violations, rate      The days scored, the violations, and their share.
        pof, cc, dq                 The p-values of those tests in :func:`~tailquant.backtest`.
        loss, relative_loss         The mean check loss, and its ratio to the benchmark's.
        dm, dm_p                    The Diebold-Mariano statistic against the benchmark, which
                                    is negative for a better model, and its p-value.
        mcs_p                       The model is in the 90% confidence set if this is over 0.1.
        fz_loss, fz_dm, fz_dm_p     The mean FZ0 loss of a model that has an ES, and the same
                                    test on it, if the benchmark has one too.
        fits, unsound               The number of fits, and of those that cannot be trusted.
        ==========================  ===========================================================
    pooled : DataFrame
        The same for all the assets together. ``rate``, ``relative_loss`` and ``fz_loss`` are means
        over the ``assets``. ``pof_passes``, ``cc_passes`` and ``dq_passes`` count the assets with a
        p-value over 0.05. Assets crash together, so the tests are run on one series: each date's
        losses over all the assets, with each asset's divided by the benchmark's total there. A
        model that failed on an asset has no pooled result, and an asset on which the benchmark
        failed is left out.
    forecasts : dict of DataFrame
        The VaR on the common days, one column a model. A key is ``(asset, level)``, followed by the
        window, refit and start if those were lists.
    shortfalls : dict of DataFrame
        Likewise, the ES of the models that have one.
    losses : dict of DataFrame
        Likewise, the check loss of each day that was scored.
    problems : DataFrame
        One row for each failure or warning. It has the table's index as columns, whether the model
        ``failed``, and the ``problem`` in words.
    """

    def __init__(
        self, cells: list[Cell], rules: scores.Rules, n_jobs: int | None, progress: bool | None
    ) -> None:
        self._cells, self._rules, self._work = cells, rules, (n_jobs, progress)
        scored, pooled = run.score(cells, rules, n_jobs, progress)
        names = ["asset", "level", "model", *cells[0].choices]
        self.forecasts, self.shortfalls, self.losses = {}, {}, {}
        self._warnings: list[tuple[tuple[Hashable, ...], bool, Warning | str]] = []
        rows = {}
        for cell, each in zip(cells, scored, strict=True):
            self.forecasts[cell.key] = self._columns(cell, "var")
            self.shortfalls[cell.key] = self._columns(cell, "shortfall")
            self.losses[cell.key] = each.losses
            for label, entrant in cell.entrants.items():
                key = (*cell.key[:2], label, *cell.key[2:])
                rows[key] = each.rows[label]
                found = [*entrant.problems, *filter(None, [each.problems.get(label)])]
                self._warnings += [(key, entrant.var is None, warning) for warning in found]
        self.table = _tidy(rows, names, scores.COLUMNS)
        rows = {(k[0], m, *k[1:]): row for k, by in pooled.items() for m, row in by.items()}
        self.pooled = _tidy(rows, names[1:], scores.POOLED)
        problems = [(*key, failed, alerts.plain(w)) for key, failed, w in self._warnings]
        self.problems = pd.DataFrame(problems, columns=[*names, "failed", "problem"])

    def _columns(self, cell: Cell, kind: str) -> pd.DataFrame:
        found = {label: getattr(each, kind) for label, each in cell.entrants.items()}
        values = {label: each.to_numpy() for label, each in found.items() if each is not None}
        return labels.mark(pd.DataFrame(values, cell.returns.index[cell.rows]), self._rules.horizon)

    def __repr__(self) -> str:
        sizes = zip(self.table.index.names, self.table.index.levshape, strict=True)
        counts = ", ".join(f"{name}: {size}" for name, size in sizes)
        return f"<Comparison ({counts}) with {len(self.problems)} problems. See .table and .pooled>"

    def _warn(self) -> None:
        """Warn once each of the failures, the unsound fits and the other problems."""
        kinds = defaultdict(list)
        for key, failed, warning in self._warnings:
            kinds[failed, isinstance(warning, alerts.ConvergenceWarning)].append(
                (f"{key[2]} on {key[0]}", alerts.plain(warning))
            )
        for (failed, unsound), found in kinds.items():
            kind = alerts.ComparisonFitWarning if unsound else alerts.ComparisonInputWarning
            names = ", ".join(dict.fromkeys(name for name, _ in found))
            opening = "These failed, and have no scores" if failed else "These gave a warning"
            if failed and self.pooled["assets"].min() < self.table.index.levshape[0]:
                names += ". Where the benchmark failed, the asset is left out of .pooled"
            first = f"{found[0][0]}: {found[0][1]}"
            alerts.warn(f"{opening}: {names}. The result's .problems lists all. {first}", kind)

    def without(self, period: Any) -> "Comparison":
        """Score the same forecasts again, with a period left out.

        One crisis often decides a ranking. The models have still learnt from the period, and
        nothing is fitted again. The tests treat the days on either side of it as neighbours. Over
        several days, every forecast that covers a day of the period is left out.

        Parameters
        ----------
        period : str, tuple or list
            A year such as ``"2008"``, a month such as ``"2020-03"``, or a first and a last date
            such as ``("2008-09", "2009-03")``. A list is crossed with the other choices, as a new
            index level ``without``. In it, ``None`` leaves out nothing. To leave out two periods
            at once, call this twice.

        Returns
        -------
        Comparison
            A new result, with the same ``forecasts``.

        Examples
        --------
        >>> import tailquant as tq
        >>> returns = tq.data.returns("SP500")["2003":"2012"]
        >>> result = tq.compare(returns, ["hs", "riskmetrics"], 0.05, start="2008")
        >>> result.without([None, "2008"]).table.loc["SP500", 0.05, "hs"]["days"].to_dict()
        {'nothing': 1259, '2008': 1006}
        """
        crossed = design.is_list(period) and not isinstance(period, tuple)
        periods = dict(_period(each, self._cells) for each in (period if crossed else [period]))
        if not periods or (crossed and "without" in self._cells[0].choices):
            raise ValueError(f"Give one list of periods, and not an empty one, but got {period!r}.")
        cells = [
            replace(
                cell,
                choices=cell.choices | ({"without": name} if crossed else {}),
                without=cell.without + ends,
            )
            for cell in self._cells
            for name, ends in periods.items()
        ]
        return Comparison(cells, self._rules, *self._work)

    def to_latex(
        self,
        which: str = "table",
        *,
        columns: Sequence[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        r"""A table for a thesis, in LaTeX. Put ``\usepackage{booktabs}`` in the preamble.

        Each ranking has its own panel, with the lowest loss in bold, and a long table continues on
        further pages. Labels and the caption are escaped, so they print as you wrote them.

        Parameters
        ----------
        which : {"table", "pooled", "describe"}, default "table"
            The :attr:`table`, the :attr:`pooled` one, or :func:`~tailquant.describe` of the assets.
        columns : list of str, optional
            The columns to show. By default, the main ones.
        caption : str, optional
            The caption, in plain text.
        label : str, optional
            The key for ``\ref``, such as ``"tab:results"``.

        Returns
        -------
        str
            One or more ``table`` environments. Write them to a file, and ``\input`` it.

        Examples
        --------
        >>> import tailquant as tq
        >>> result = tq.compare(tq.data.returns("SP500")["2003":"2012"], ["hs", "gjr-t"], 0.01)
        >>> print(result.to_latex(label="tab:results"))
        \begin{table}[htbp]
        ...
        """
        checks.check_choice(which, "which", tuple(_CAPTIONS))
        if which == "describe":
            table = describe({cell.asset: cell.returns for cell in self._cells})
            usual = list(table.loc[:, "days":])
        else:
            table = getattr(self, which)
            usual = [name for name in table if name not in _LEFT_OUT and table[name].count()]
            usual = ["assets", *usual] if which == "pooled" else usual
        shown = usual if columns is None else columns
        words = caption or _CAPTIONS[which], self._sample_note(which == "describe")
        return latex.tables(table, shown, self._rules.benchmark, *words, label)

    def _sample_note(self, is_whole: bool) -> str:
        """The days that a table covers, in words."""
        spans = [cell.returns.index[slice(None) if is_whole else cell.rows] for cell in self._cells]
        firsts, lasts = (sorted({checks.label(days[i]) for days in spans}) for i in (0, -1))
        note = f"The sample runs from {firsts[0]} to {lasts[-1]}"
        note += " at most" * (len(firsts) > 1 or len(lasts) > 1)
        if is_whole:
            return f"{note}."
        always = [p for p in self._cells[0].without if all(p in c.without for c in self._cells)]
        note += "".join(f", without {_named(period)}" for period in always)
        overlap = f" Each forecast covers {self._rules.horizon} days; the tests allow for overlap."
        return f"{note}." + overlap * (self._rules.horizon > 1)


def compare(
    returns: Any,
    models: Any,
    level: Any,
    window: Any = design.WINDOW,
    refit: Any = design.REFIT,
    start: Any = None,
    benchmark: Hashable = None,
    *,
    exog: Any = None,
    horizon: int = 1,
    simulations: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Forecast with several models out of sample, and backtest and rank them.

    Each model is run as by :func:`rolling_forecast`. For each asset, level and design, the models
    are scored on the days that they all forecast. A model that fails on an asset is named in a
    warning, and the others keep their results.

    Parameters
    ----------
    returns : Series, dict or DataFrame
        One asset's returns, a dict of them by asset, or a table with one column an asset. Assets
        with different holidays need a dict.
    models : list or dict
        Names from :func:`model_names` or models, or a dict from your own labels to any of these:

        - A name, a model, or a function that makes a model from a level. A model is run at each
          ``level`` of the comparison, whatever its own.
        - Finished forecasts: a Series of VaR, a pair ``(var, shortfall)``, or the result of
          :func:`rolling_fit`. With several assets or levels, give a dict of them by asset, by
          level, or by ``(asset, level)``.
    level : float or list
        The quantile's probability, in (0, 1), or a list of them: 0.01 for the 99% VaR of a long
        position, and 0.99 for that of a short one.
    window : int, "expanding", list or dict, default 1000
        The days that each fit uses; ``"expanding"`` takes all earlier days. Lists of windows, refit
        intervals and starts are crossed. A dict by label gives some models their own value.
    refit : int, list or dict, default 21
        The days between fits.
    start : date or list, optional
        The first day to forecast. By default it is the first with the longest window before it, so
        that all windows are scored on the same days; or day 1,001 if the only one is expanding.
    benchmark : label, optional
        The model that the others are measured against. By default, the first.
    exog : dict, optional
        Regressors, by the label of the model that is to use them. Each is a Series or DataFrame, or
        a dict of them by asset. If only one model can take regressors, its label may be left out.
        For series from another market, see :func:`align`.
    horizon : int, default 1
        The days that each forecast covers, as in :func:`rolling_forecast`.
    simulations : int, default 0
        If positive, the backtests have Monte Carlo p-values, as in :func:`backtest`.
    n_jobs : int, optional
        The number of ``joblib`` workers (-1 for all cores). The result is the same for any number.
    progress : bool, optional
        Show a progress bar. By default, one appears in a terminal or notebook after two seconds.

    Returns
    -------
    Comparison
        Its ``table`` has the backtests, losses and tests, and ``pooled`` has them over all the
        assets. It also holds the ``forecasts``, and can leave out a period or write LaTeX.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. *The Journal of
    Derivatives*.

    Christoffersen (1998). Evaluating interval forecasts. *International Economic Review*.

    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Diebold and Mariano (1995). Comparing predictive accuracy. *Journal of Business & Economic
    Statistics*.

    Hansen, Lunde and Nason (2011). The model confidence set. *Econometrica*.

    Patton, Ziegel and Chen (2019). Dynamic semiparametric models for expected shortfall (and
    Value-at-Risk). *Journal of Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = {asset: tq.data.returns(asset)["2000":"2012"] for asset in ["SP500", "JPM"]}
    >>> result = tq.compare(returns, ["hs", "riskmetrics", "gjr-t"], 0.01, window=[500, 1000])
    >>> result.pooled.loc[0.01, "relative_loss"].unstack("window").idxmin().tolist()
    ['gjr-t', 'gjr-t']
    """
    horizon = checks.check_count(horizon, "horizon")
    simulations = checks.check_count(simulations, "simulations", 0)
    progress = None if progress is None else checks.check_flag(progress, "progress")
    if n_jobs is not None and not checks.check_count(n_jobs, "n_jobs", -1024):
        raise ValueError("n_jobs must not be 0. Use 1 for one worker, or -1 for all cores.")
    choices = {"window": window, "refit": refit, "start": start}
    cells = design.cells(returns, models, level, choices, exog, horizon)
    entrants = list(cells[0].entrants)
    if benchmark is not None and not (isinstance(benchmark, Hashable) and benchmark in entrants):
        raise ValueError(f"benchmark must be one of the labels {entrants}, but is {benchmark!r}.")
    run.forecast(cells, horizon, n_jobs, progress)
    if all(each.var is None for cell in cells for each in cell.entrants.values()):
        problem = cells[0].entrants[entrants[0]].problems[0]
        raise ValueError(f"No model could be fitted. {entrants[0]} on {cells[0].asset}: {problem}")
    rules = scores.Rules(entrants[0] if benchmark is None else benchmark, horizon, simulations)
    result = Comparison(cells, rules, n_jobs, progress)
    result._warn()
    return result
