"""Computed numbers for reading: rounded tables, and values for the prose."""

import datetime
import math
import numbers
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core.checks import check_flag

MINUS = "\N{MINUS SIGN}"
MISSING = "\N{EN DASH}"
_GLUE_PREFIX = "application/papermill.record/"  # MyST-NB collects such outputs, and hides them


def label(name: Any) -> str:
    """Write one entry of an index, of one level or several."""
    if isinstance(name, tuple):
        return " ".join(filter(None, map(label, name)))
    if isinstance(name, datetime.date):
        return f"{name:%Y-%m-%d}"
    return "" if name is None else str(name)


def format_value(value: Any, spec: int | str) -> str:
    """Write a value to so many decimals, as a p-value (``"p"``) or by a format specification."""
    if pd.isna(value) is True:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real):
        return label(value)
    if spec == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if isinstance(spec, int):
        whole = isinstance(value, numbers.Integral)
        spec = f"z.{0 if whole else spec}f"
        if abs(float(value)) >= 10_000:  # Smaller numbers may be years.
            spec = spec.replace(".", ",.")
    return format(value, spec).replace("-", MINUS)


def _escape(text: str) -> str:
    """Keep Markdown from reading a cell as markup, except for maths between dollar signs."""
    parts = re.split(r"(\$[^$]+\$(?!\d))", " ".join(text.split()))
    parts[::2] = [re.sub(r"([\\`*_<\[|])", r"\\\1", part) for part in parts[::2]]
    parts[1::2] = [part.replace("|", r"\vert ") for part in parts[1::2]]
    return "".join(parts)


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of text, the heading first: Markdown in a notebook, and aligned text elsewhere."""

    rows: list[list[str]]
    numeric: list[bool]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        specs = [f"{'>' if n else '<'}{w}" for n, w in zip(self.numeric, widths, strict=True)]
        return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in self.rows)

    def _repr_markdown_(self) -> str:
        rows = [list(map(_escape, row)) for row in self.rows]
        rows.insert(1, ["--:" if numeric else ":--" for numeric in self.numeric])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def table(
    frame: pd.DataFrame | pd.Series,
    digits: int | str = 2,
    formats: Mapping[Hashable, int | str] | None = None,
    *,
    index: bool = True,
) -> Table:
    """Round a table for reading, in a notebook, on the site and in print.

    Integers stay whole, booleans become yes and no, and a missing value becomes a dash. Headings
    and cells may hold maths between dollar signs.

    Parameters
    ----------
    frame : DataFrame or Series
        The numbers. Every row and column is shown.
    digits : int or str, default 2
        A number of decimals, a format specification such as ``".1%"``, or ``"p"`` for p-values
        (three decimals, and ``<0.001`` below that).
    formats : mapping, optional
        The same, for the columns that differ.
    index : bool, default True
        Whether to show the index.

    Returns
    -------
    Table
        An object that shows as a formatted table in a notebook, and as aligned text elsewhere.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> results = pd.DataFrame({"Rate": [0.0132], "p-value": [1e-5]}, index=["HS"])
    >>> tq.plots.table(results, formats={"Rate": ".1%", "p-value": "p"})
        Rate  p-value
    HS  1.3%   <0.001
    """
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("Value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"table takes a DataFrame or a Series, not {type(frame).__name__}.")
    formats = formats or {}
    if unknown := [name for name in formats if name not in list(frame.columns)]:
        raise ValueError(f"formats names {unknown}, but the columns are {list(frame.columns)}.")
    columns, numeric = [], []
    for depth, name in enumerate(frame.index.names if check_flag(index, "index") else []):
        columns.append([label(name), *map(label, frame.index.get_level_values(depth))])
        numeric.append(False)
    for name, values in frame.items():
        spec = formats.get(name, digits)
        columns.append([label(name), *(format_value(value, spec) for value in values)])
        numeric.append(any(_is_number(value) for value in values.dropna()))
    return Table([list(row) for row in zip(*columns, strict=True)], numeric)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _literal(name: str, value: Any) -> str:
    if isinstance(value, datetime.date):
        return repr(f"{value.day} {value:%B %Y}")
    if isinstance(value, str):
        return repr(str(value))
    if isinstance(value, numbers.Integral):
        return repr(int(value))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return repr(float(f"{value:.10g}"))  # The digits beyond these are rounding noise.
    raise ValueError(f"glue takes a finite number, a date or a string, but {name} is {value!r}.")


def glue(**values: float | str | datetime.date) -> None:
    """Hand computed values to the prose of a Jupyter Book page.

    After ``glue(slope=0.5602)`` the page's ``glue:text`` role turns ``slope:.2f`` into 0.56. A
    date reads "19 October 1987". Nothing is shown, and outside a notebook nothing happens.

    Parameters
    ----------
    **values : float, str or date
        The values, each under the name by which the page will ask for it. Numbers must be finite.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.plots.glue(slope=0.5602, days=250)
    """
    literals = {name: _literal(name, value) for name, value in values.items()}
    try:
        from IPython import get_ipython
    except ImportError:
        return
    if (shell := get_ipython()) is None:
        return
    for name, text in literals.items():
        shell.display_pub.publish(
            {f"{_GLUE_PREFIX}text/plain": text},
            metadata={"scrapbook": {"name": name, "mime_prefix": _GLUE_PREFIX}},
        )
