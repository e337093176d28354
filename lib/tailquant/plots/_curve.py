"""The specification curve: one result under every combination of choices."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tailquant.core import checks
from tailquant.plots._style import COLOURS, WIDTH
from tailquant.plots._text import label


def _choices(index: pd.Index) -> list[tuple[str, str, np.ndarray]]:
    """For each option of each choice that varies: their names, and the rows that take it."""
    found = []
    for depth, name in enumerate(index.names):
        codes, options = pd.factorize(index.get_level_values(depth), use_na_sentinel=False)
        for code, option in enumerate(options if len(options) > 1 else []):
            found.append((label(name) or f"choice {depth + 1}", label(option), codes == code))
    return found


def specification_curve(
    values: pd.Series, *, reference: float | None = None, p_values: pd.Series | None = None
) -> Axes:
    """Draw one result under every combination of choices, from the lowest to the highest.

    Below each result, marks show the choices that gave it. A choice matters if the marks of its
    options gather at opposite ends. A choice that has only one option is not shown.

    Parameters
    ----------
    values : Series
        The results, with one index level for each choice. A column of :func:`~tailquant.compare`'s
        ``table`` or ``pooled`` has this form. The figure counts any missing values.
    reference : float, optional
        Where to draw a dashed line, such as at 1 for a ratio of losses.
    p_values : Series, optional
        With the index of ``values``. A result is drawn hollow unless its p-value is at most 0.05.

    Returns
    -------
    Axes
        The upper panel, with the results. Its ``figure`` holds both panels.

    References
    ----------
    Simonsohn, Simmons and Nelson (2020). Specification curve analysis. *Nature Human Behaviour*.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2012"]
    >>> result = tq.compare(returns, ["hs", "riskmetrics"], [0.01, 0.05], window=[250, 500, 1000])
    >>> rows = result.without([None, "2008"]).table.xs("riskmetrics", level="model")
    >>> ax = tq.plots.specification_curve(rows["relative_loss"], reference=1, p_values=rows["dm_p"])
    >>> plt.close()
    """
    if not isinstance(values, pd.Series):
        raise TypeError(
            f"values must be a Series, but is a {type(values).__name__}. Select one column, such "
            "as result.table['relative_loss']."
        )
    if p_values is not None and not values.index.equals(getattr(p_values, "index", None)):
        raise ValueError("p_values must have the index of values. Take both from the same rows.")
    heights = checks.as_floats(values, "values")
    order = np.argsort(heights, kind="stable")
    if not len(order := order[np.isfinite(heights[order])]):
        raise ValueError(f"values must hold a finite number, but none of its {len(values)} is.")
    choices, x = _choices(values.index), np.arange(1, len(order) + 1)
    names = list(dict.fromkeys(name for name, _, _ in choices))
    lower = 0.19 * (len(choices) + len(names)) + 0.1
    layout = {"figsize": (WIDTH, 3 + lower), "height_ratios": [2.5, lower], "layout": "constrained"}
    top, bottom = plt.subplots(2, sharex=True, **layout)[1]  # type: ignore[call-overload]
    size, blue = float(np.clip(330 / len(x), 2, 6)), COLOURS["blue"]
    filled = np.ones(len(x), bool) if p_values is None else p_values.to_numpy()[order] <= 0.05
    for rows, fill, words in ((filled, blue, "p ≤ 0.05"), (~filled, "white", "Not significant")):
        if rows.any():
            top.plot(x[rows], heights[order][rows], "o", ms=size, c=blue, mfc=fill, label=words)
    if p_values is not None:
        top.legend(loc="upper left", markerscale=6 / size)
    if reference is not None:
        top.axhline(reference, color=COLOURS["black"], linestyle="--", linewidth=1)
    top.set_ylabel(label(values.name).replace("_", " "))
    ticks: dict[object, tuple[int, str]] = {}
    for row, (name, option, rows) in enumerate(choices):
        y = row + names.index(name) + 1
        ticks.setdefault(name, (y - 1, name.capitalize()))
        ticks[name, row] = y, option
        bottom.plot(x[rows[order]], np.full(rows[order].sum(), y), "|", c=blue, ms=7, mew=size / 2)
    bottom.set_yticks([y for y, _ in ticks.values()], [t for _, t in ticks.values()], size=9)
    for key, text in zip(ticks, bottom.get_yticklabels(), strict=True):
        text.set(weight="bold" if key in names else "normal", parse_math=False)
    missing = f" ({len(values) - len(x)} more have no result)" * (len(x) < len(values))
    bottom.set(xticks=[], xlabel=f"{len(x)} specifications, in order of their result{missing}")
    bottom.set_ylim(len(ticks) - 0.3, -0.7)
    bottom.tick_params(length=0)
    return top
