"""The figures that recur: forecasts against returns, strips of results, and heat maps."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from tailquant.plots._style import COLOURS, CYCLE, WIDTH
from tailquant.plots._text import format_value, label


def var_lines(
    returns: pd.Series,
    forecasts: pd.Series | pd.DataFrame,
    level: float | Sequence[float],
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw returns in grey and VaR forecasts as lines, and mark each violation.

    Only the dates of the forecasts are drawn, so slice them to zoom in. The legend counts the
    violations on those dates.

    Parameters
    ----------
    returns : Series
        Returns in percent, on at least the forecasts' dates.
    forecasts : Series or DataFrame
        Signed quantile forecasts. Each column gets a line, under its name.
    level : float or sequence of float
        The level, in (0, 1): one for all, or one for each column.
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
        The Matplotlib axes, which you can go on to label or change.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")[:"2009"]
    >>> forecast = tq.rolling_forecast(tq.model("hs", 0.01), returns, start="2007-01-01")
    >>> ax = tq.plots.var_lines(returns, forecast.rename("Historical simulation"), 0.01)
    """
    from tailquant.core.checks import check_is_data
    from tailquant.evaluation import violations

    check_is_data(forecasts, "forecasts")
    if isinstance(forecasts, pd.Series):
        forecasts = forecasts.to_frame("VaR" if forecasts.name is None else forecasts.name)
    count = forecasts.shape[1]
    levels = np.atleast_1d(level).tolist() * (1 if np.ndim(level) else count)
    if not count or len(levels) != count:
        raise ValueError(
            f"Give one level, or one for each forecast: got {len(levels)} for {count} forecasts."
        )
    violated = [violations(returns, forecasts.iloc[:, i], tau) for i, tau in enumerate(levels)]
    shown = returns.loc[forecasts.index]
    ax = ax or plt.subplots()[1]
    ax.plot(shown.index, shown, color=COLOURS["grey"], linewidth=0.5, alpha=0.8)
    keys, names = [], []
    looks = zip(cycle(CYCLE), cycle("oxs^Dv"), strict=False)
    for (name, forecast), days, look in zip(forecasts.items(), violated, looks, strict=False):
        (line,) = ax.plot(forecast.index, forecast, color=look[0], linewidth=1.1)
        ink = COLOURS["red"] if count == 1 else look[0]
        fill = ink if count == 1 else "none"
        (marks,) = ax.plot(
            shown.index[days], shown[days], look[1], color=ink, markerfacecolor=fill, zorder=3
        )
        keys.append((line, marks))
        noun = "violation" if days.sum() == 1 else "violations"
        names.append(f"{label(name)}: {days.sum()} {noun} ({days.mean():.1%})")
    across = 2 if max(map(len, names)) <= 38 else 1
    ax.legend(keys, names, loc="upper center", ncols=across, columnspacing=1)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.1 * (high - low) * -(-count // across))  # room for the legend
    ax.set_ylabel("Return (%)")
    ax.margins(x=0.01)
    return ax


def strips(results: pd.DataFrame, centre: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw every result behind an average: a strip of dots for each column.

    A diamond marks each column's median, and a bar its middle half.

    Parameters
    ----------
    results : DataFrame
        One column a model, and one row an asset, window or seed. Missing values are not drawn.
    centre : float, optional
        A benchmark to mark: 1 for relative losses, the level for violation rates.
    ax : Axes, optional
        Where to draw. By default, a new figure that is tall enough for the strips.

    Returns
    -------
    Axes
        The Matplotlib axes, which you can go on to label or change.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> ratios = pd.DataFrame({"CAViaR": [0.97, 1.01, 0.99], "HS": [1.2, 1.4, 1.1]})
    >>> ax = tq.plots.strips(ratios, centre=1)
    """
    import seaborn as sns  # slow to import, and only this figure needs it

    _require_numbers(results)
    names = [label(name) for name in results.columns]
    if len(set(names)) < len(names):
        raise ValueError(f"results must have distinct column names, but has {names}. Rename them.")
    long = results.astype(float).set_axis(names, axis=1).melt(var_name="name", value_name="result")
    ax = ax or plt.subplots(figsize=(WIDTH, max(2.2, 1.0 + 0.33 * len(names))))[1]
    common = {"data": long, "x": "result", "y": "name", "order": names, "ax": ax}
    # Jitter is random, and would change the figure at every build.
    sns.stripplot(**common, jitter=False, color=COLOURS["sky"], alpha=0.5, size=8, zorder=2)
    sns.pointplot(
        **common,
        estimator="median",
        errorbar=("pi", 50),
        color=COLOURS["black"],
        linestyle="none",
        linewidth=1.5,
        marker="D",
    )
    if centre is not None:
        ax.axvline(centre, color=COLOURS["black"], linestyle="--", linewidth=1)
    ax.set(xlabel="", ylabel="")
    return ax


def _heat_map(
    frame: pd.DataFrame, scale: ScalarMappable, spec: int | str, ax: Axes | None, **bar: Any
) -> Axes:
    rows, columns = frame.shape
    values = frame.to_numpy(dtype=float)
    ax = ax or plt.subplots(figsize=(WIDTH, max(2.2, 1.0 + 0.33 * rows)))[1]
    ax.grid(False)
    x, y = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    ax.pcolormesh(x, y, scale.to_rgba(np.ma.masked_invalid(values)), edgecolors="white")
    for (row, column), value in np.ndenumerate(values):
        text = format_value(value, spec)
        ax.text(column, row, text, ha="center", va="center", size=10 if columns <= 7 else 8)
    headings = [label(name) for name in frame.columns]
    crowded = max(map(len, headings)) * columns > 52
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(columns), headings, **(slant if crowded else {}))
    ax.set_yticks(range(rows), [label(name) for name in frame.index])
    ax.set_ylim(rows - 0.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if bar["label"] is not None:
        ax.figure.colorbar(scale, ax=ax, fraction=0.04, pad=0.02, **bar)
    return ax


def _require_numbers(frame: pd.DataFrame) -> np.ndarray:
    values = frame.to_numpy(dtype=float)
    if not np.isfinite(values).any():
        raise ValueError(f"The figure needs a finite number; this {frame.shape} table has none.")
    return values[np.isfinite(values)]


def p_value_map(
    p_values: pd.DataFrame, *, legend: str | None = "p-value", ax: Axes | None = None
) -> Axes:
    """Draw a table of p-values: red below 0.01, orange below 0.05, and pale blue otherwise.

    Parameters
    ----------
    p_values : DataFrame
        Values in [0, 1]. A missing one is drawn as a dash.
    legend : str or None, default "p-value"
        The colour bar's label, or None for no bar.
    ax : Axes, optional
        Where to draw. By default, a new figure that is tall enough for the rows.

    Returns
    -------
    Axes
        The Matplotlib axes, which you can go on to label or change.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> p_values = pd.DataFrame({"POF": [0.4, 0.0002], "DQ": [0.03, 0.0]}, ["GARCH", "HS"])
    >>> ax = tq.plots.p_value_map(p_values)
    """
    values = _require_numbers(p_values)
    if values.min() < 0 or values.max() > 1:
        raise ValueError(
            f"p-values lie in [0, 1], but these run from {values.min():g} to {values.max():g}. "
            "Use ratio_map for other numbers."
        )
    bounds = [0, 0.01, 0.05, 1]
    shades = colors.ListedColormap(["#E58A50", "#F7D99B", "#DCECF7"])
    scale = ScalarMappable(colors.BoundaryNorm(bounds, 3, clip=True), shades)
    return _heat_map(p_values, scale, "p", ax, label=legend, format="%g")


def ratio_map(
    ratios: pd.DataFrame,
    centre: float = 1.0,
    *,
    spread: float | None = None,
    digits: int | str = 2,
    legend: str | None = "Ratio",
    ax: Axes | None = None,
) -> Axes:
    """Draw a table of numbers: blue below a benchmark, white at it, and red above.

    Parameters
    ----------
    ratios : DataFrame
        The numbers. A missing one is drawn as a dash.
    centre : float, default 1.0
        The benchmark: 1 for relative losses, the level for violation rates.
    spread : float, optional
        The distance from the centre, above zero, at which the colour is strongest. By default, the
        largest in the table.
    digits : int or str, default 2
        A number of decimals, or a format specification such as ``".1%"``.
    legend : str or None, default "Ratio"
        The colour bar's label, or None for no bar.
    ax : Axes, optional
        Where to draw. By default, a new figure that is tall enough for the rows.

    Returns
    -------
    Axes
        The Matplotlib axes, which you can go on to label or change.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> ratios = pd.DataFrame({"S&P 500": [0.98, 1.3], "Oil": [1.02, 1.1]}, ["CAViaR", "HS"])
    >>> ax = tq.plots.ratio_map(ratios, legend="Relative loss")
    """
    widest = np.abs(_require_numbers(ratios) - centre).max()
    if spread is None:
        spread = widest or 1.0
    if not spread > 0:
        raise ValueError(f"spread must be above zero, but it is {spread}.")
    shades = colors.LinearSegmentedColormap.from_list("ratio", ["#4FA0D2", "#FAFAFA", "#E58A50"])
    scale = ScalarMappable(colors.Normalize(centre - spread, centre + spread), shades)
    percent = isinstance(digits, str) and digits.endswith("%")
    ticks = f"{{x:{digits}}}" if percent else None
    return _heat_map(ratios, scale, digits, ax, label=legend, format=ticks)
