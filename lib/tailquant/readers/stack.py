"""Several series in one table, told apart by a column of tickers, models or other labels."""

from collections import Counter
from functools import cache

from tailquant.readers import headings
from tailquant.readers.cells import Rows
from tailquant.readers.columns import Column
from tailquant.readers.numbers import written_number
from tailquant.readers.text import fold, option, quote, some

_CLOCK = r"\b(time|hour|minute|zeit|uhrzeit|heure|hora)\b"


class Stack:
    """A table's rows by their labels. Each column is indexed once, whatever is asked of it."""

    def __init__(self, rows: Rows, columns: list[Column], date: Column) -> None:
        self._rows, self._days = rows, Counter(map(date.cell, rows.values()))
        self._groups = cache(self._group)
        self._tickers = list(filter(self._holds_tickers, columns))
        others = [c for c in columns if c not in self._tickers and self._holds_labels(c)]
        self.labels = self._tickers + others

    def _group(self, column: Column) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for number, cells in self._rows.items():
            groups.setdefault(column.cell(cells).upper(), []).append(number)
        return groups

    def _holds_tickers(self, column: Column) -> bool:
        if fold(column.label) not in headings.PERHAPS_TICKERS:
            return fold(column.label) in headings.TICKERS
        names, rows = len(self._groups(column)), len(self._rows)
        return names == 1 or (len(self._days) < rows and 2 * names <= rows)

    def _holds_labels(self, column: Column) -> bool:
        """Where many dates recur, labels are about as numerous as the rows of one date."""
        if len(self._rows) < 1.1 * len(self._days) or headings.says(column.label, _CLOCK):
            return False
        names = set(map(column.cell, self._rows.values()))
        last = max(names, default="")
        # A time of day is no label, and nor is a VaR that is constant for each model.
        if ":" in last[1:3] or (written_number(last) and headings.names_numbers(column.label)):
            return False
        return 1 < len(names) <= 2 * max(self._days.values())

    def _choose(self, column: Column, what: str, chosen: str | None = None) -> str:
        firsts = {column.cell(self._rows[n]): n for n, *_ in self._groups(column).values()}
        listed = some(f"{quote(label)} from row {n}" for label, n in firsts.items() if label)
        example = ",".join(filter(None, [chosen, next(filter(None, firsts))]))
        return (
            f"column {column.label!r} holds several {what}: {listed}. Choose one, as in "
            f"{option('ticker', example)}."
        )

    def advice(self, one: int, other: int, chosen: str | None) -> str:
        """If a label tells two rows of one date apart, say how to choose by it."""
        for column in self.labels:
            if column.cell(self._rows[one]).upper() != column.cell(self._rows[other]).upper():
                return f"The {self._choose(column, 'labels', chosen)}"
        return ""

    def _holding(self, key: str, used: list[Column]) -> Column | None:
        return next((c for c in self.labels if c not in used and key in self._groups(c)), None)

    def select(self, wanted: str | None) -> tuple[Rows, list[Column]]:
        """The rows with a label, or with several such as ``AAA,hs``, and the labels' columns.

        If the table has no such labels, it gives all the rows and no column.
        """
        for column in self._tickers:
            if wanted is None and len(self._groups(column).keys() - {""}) > 1:
                raise ValueError(f"the {self._choose(column, 'tickers')}")
        whole, used, parts = (wanted or "").strip().upper(), list[Column](), []
        for key in [whole] if self._holding(whole, []) else map(str.strip, whole.split(",")):
            if not key or (holder := self._holding(key, used)) is None:
                return dict(self._rows), []
            used.append(holder)
            parts.append({*self._groups(holder)[key], *self._groups(holder).get("", [])})
        return {n: self._rows[n] for n in sorted(set.intersection(*parts))}, used
