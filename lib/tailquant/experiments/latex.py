"""A comparison's tables in LaTeX. They need the booktabs package, and no other."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import checks

# Each column's heading and format. "p" is a p-value, and "g" a number in the units of the returns.
_COLUMNS = {
    "days": ("Days", ",.0f"),
    "violations": ("Violations", ",.0f"),
    "assets": ("Assets", ",.0f"),
    "rate": (r"Rate (\%)", "%"),
    "pof": ("POF", "p"),
    "cc": ("CC", "p"),
    "dq": ("DQ", "p"),
    "pof_passes": ("POF", ".0f"),
    "cc_passes": ("CC", ".0f"),
    "dq_passes": ("DQ", ".0f"),
    "loss": ("Loss", "g"),
    "relative_loss": ("Ratio", ".3f"),
    "dm": ("DM $t$", ".2f"),
    "dm_p": ("DM", "p"),
    "mcs_p": ("MCS", "p"),
    "fz_loss": ("FZ0", ".3f"),
    "fz_dm": ("FZ0 DM $t$", ".2f"),
    "fz_dm_p": ("FZ0 DM", "p"),
    "fits": ("Fits", ",.0f"),
    "unsound": ("Unsound", ",.0f"),
    "first": ("From", "date"),
    "last": ("To", "date"),
    "mean": ("Mean", "g"),
    "std": ("SD", "g"),
    "min": ("Min", "g"),
    "max": ("Max", "g"),
    "skewness": ("Skew", ".2f"),
    "excess_kurtosis": ("Kurt", ".1f"),
    "jarque_bera": ("JB", "p"),
    "ljung_box": ("LB", "p"),
    "arch_lm": ("ARCH", "p"),
}
_NOTES = {
    "pof": "POF, CC and DQ are p-values of the Kupiec, Christoffersen and DQ backtests.",
    "pof_passes": r"POF, CC and DQ count the assets that pass each backtest at 5\% significance.",
    "relative_loss": "Ratio is the mean check loss over that of {benchmark}.",
    "dm_p": "DM is the p-value of the Diebold--Mariano test against {benchmark}.",
    "mcs_p": "MCS is the p-value of the model confidence set.",
    "fz_loss": "FZ0 is the joint loss of VaR and ES.",
    "excess_kurtosis": "Kurt is the excess kurtosis.",
    "jarque_bera": "JB, LB and ARCH are p-values of the Jarque--Bera, Ljung--Box and ARCH tests.",
}
_LOWEST_IS_BEST = ("loss", "relative_loss", "fz_loss")
_PAGE = 42  # lines that fit on a page
_SPECIAL = {
    **{c: rf"\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # After the end of a row, these would be its options.
    **{c: f"${c}$" for c in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "\N{MINUS SIGN}": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_SPECIAL |= {"√": r"$\surd$", "≈": r"$\approx$", "→": r"$\to$", "∞": r"$\infty$"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi _ pi rho _ "
_GREEK += "sigma tau upsilon phi chi psi omega"
_SPECIAL |= {chr(0x3B1 + i): rf"$\{n}$" for i, n in enumerate(_GREEK.split()) if n != "_"}
_SPECIAL |= {c: _SPECIAL[c.lower()].title() for c in "ΓΔΘΛΞΠΣΦΨΩ"}


def escape(label: Any) -> str:
    """A user's label as LaTeX that prints it."""
    return "".join(_SPECIAL.get(c, c) for c in " ".join(checks.label(label).split()))


def _texts(values: pd.Series, spec: str) -> list[str]:
    if spec == "date":
        return [escape(value) for value in values]
    if spec == "%":
        values, spec = 100 * values, ".2f"
    if spec == "g":  # Three digits for the typical value, and as many decimals for the others.
        size = np.median([abs(value) for value in values if abs(value) > 0] or [1.0])
        spec = f",.{max(0, 2 - int(np.floor(np.log10(size))))}f"

    def text(value: float) -> str:
        if not np.isfinite(value):
            return "--"
        if spec == "p":
            return "$<$0.001" if value < 0.001 else f"{value:.3f}"
        return format(value, f"z{spec}").replace("-", "$-$")

    return [text(value) for value in values]


def _lines(panel: pd.DataFrame, benchmark: Hashable) -> list[str]:
    """The rows of one panel. Values that print alike are equally bold."""
    columns = [[escape(label) for label in panel.index]]
    for name, values in panel.items():
        if "dm" in str(name):
            values = values.mask([label == benchmark for label in panel.index])
        texts = _texts(values, _COLUMNS[str(name)][1])
        if name in _LOWEST_IS_BEST and values.count() > 1:
            best = texts[int(np.nanargmin(values))]
            texts = [rf"\textbf{{{text}}}" if text == best else text for text in texts]
        columns.append(texts)
    return [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)]


def _heading(name: Any, value: Any) -> str:
    if name == "level":
        return rf"{100 * value:g}\% VaR" + " (right tail)" * bool(value > 0.5)
    return escape(value) if name == "asset" else f"{name} {escape(value)}"


def tables(
    table: pd.DataFrame,
    columns: Sequence[str],
    benchmark: Hashable,
    caption: str,
    sample: str,
    label: str | None,
) -> str:
    """Write a table with a panel for each ranking, in as many floats as it takes pages."""
    if isinstance(columns, str) or not len(columns) or not set(columns) <= set(table):
        raise ValueError(f"columns must be a list from {list(table)}, but is {columns!r}.")
    if label is not None and not re.fullmatch(r"[\w:./ -]+", label):
        raise ValueError(f"label must be a key such as 'tab:results', but is {label!r}.")
    table, panels = table[list(dict.fromkeys(columns))], []
    if outer := [name for name in table.index.names if name != "model" and table.index.nlevels > 1]:
        for key, panel in table.groupby(outer, sort=False):
            title = ", ".join(map(_heading, outer, key))
            top = rf"\multicolumn{{{table.shape[1] + 1}}}{{@{{}}l}}{{\emph{{{title}}}}} \\"
            panels.append([r"\midrule", top, *_lines(panel.droplevel(outer), benchmark)])
    lines = panels or [[r"\midrule", *_lines(table, None)]]
    pages: list[list[str]] = [[]]
    for part in (p[i : i + _PAGE] for p in lines for i in range(0, len(p), _PAGE)):
        if len(pages[-1]) + len(part) > _PAGE:
            pages.append([])
        pages[-1] += part if part[0] == r"\midrule" else [r"\midrule", *part]
    notes = " ".join(_NOTES[name] for name in table if name in _NOTES)
    notes += " The lowest loss is in bold." * bool(set(table) & set(_LOWEST_IS_BEST))
    notes = f"{escape(sample)} {notes.format(benchmark=escape(benchmark))}"
    head = " & ".join(["", *(_COLUMNS[name][0] for name in table)]) + r" \\"
    floats = []
    for number, page in enumerate(pages):
        mark = rf"\label{{{label}}}" if label and not number else ""
        floats += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{escape(caption)}{' (continued)' * bool(number)}}}{mark}",
            r"\smallskip",
            rf"\begin{{tabular}}{{@{{}}l{'r' * table.shape[1]}@{{}}}}",
            *[r"\toprule", head, *page, r"\bottomrule"],
            r"\end{tabular}\par\smallskip",
            rf"\parbox{{\linewidth}}{{{notes}}}",
            "\\end{table}\n",
        ]
    return "\n".join(floats)
