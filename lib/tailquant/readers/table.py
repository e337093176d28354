"""A user's file as a dated table, with a record of every row that was left out."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path

import pandas as pd

from tailquant.readers.cells import SAMPLE_ROWS, Grid, date_position, read_grid
from tailquant.readers.columns import Column, choices, matching
from tailquant.readers.counts import spell_out
from tailquant.readers.dates import read_dates
from tailquant.readers.layout import Layout, find_layout
from tailquant.readers.numbers import read_numbers, written_number
from tailquant.readers.options import Options
from tailquant.readers.stack import Stack
from tailquant.readers.text import fold, is_missing, option, quote, some

FilePath = str | os.PathLike[str]


class Table:
    """The rows of one asset, whose columns can be read as dated numbers.

    ``notes`` collects how the file was understood. ``warnings`` collects the rows that were
    skipped and anything else that the user must be told. Once you know which column to read, go on
    with the table that :meth:`beside` returns.
    """

    without_numbers: list[Column]
    _dates: dict[int, datetime]

    def __init__(self, grid: Grid, layout: Layout, options: Options) -> None:
        """Take in all the rows. :meth:`of` then gives a table that can be read."""
        self.options, self._grid, self._layout = options, grid, layout
        self.notes = [note for note in (grid.note, layout.note) if note]
        self.warnings: list[str] = []
        self.hint = grid.hint
        self._rows = dict(layout.body)
        self.columns = layout.columns
        self._date_column = layout.date
        for numbers, what in ((layout.title, "a title"), (layout.asides, "text outside the table")):
            if numbers:
                self.notes.append(f"Passed over {_rows(numbers)} as {what}.")
        early = [n for n in layout.title if date_position(grid.rows[n]) == layout.date.position]
        self.skip(early, "a date, but above the header")
        self.skip([n for n in layout.asides if any(map(written_number, grid.rows[n]))], "no date")

        self.reject(layout.misshapen, "misplaced cells")
        self._stack = Stack(self._rows, self.columns, layout.date)

    def of(self, ticker: str | None) -> "Table":
        """Return one asset's table, in a time that does not grow with the number of others."""
        one = copy(self)
        one.options = replace(self.options, ticker=ticker)
        one.notes, one.warnings = list(self.notes), list(self.warnings)
        one._choose_ticker()
        one._dates = {} if self._layout.paired else one._read_dates()
        one.without_numbers = [c for c in one.columns if not one._has_numbers(c)]
        one.columns = [c for c in one.columns if c not in one.without_numbers]
        if not one.columns:
            raise one._no_numbers(self._layout.columns)
        return one

    def beside(self, column: Column) -> "Table":
        """Return the table to read a column from: this one, unless it has dates of its own."""
        own, chosen = self._layout.beside.get(column, self._date_column), self.options.date_column
        if not self._layout.paired:
            if own != self._date_column and chosen is None:
                either = self.choices([self._date_column, own], "date_column")
                raise ValueError(f"two columns of dates could belong to {column.label!r}. {either}")
            return self
        block = copy(self)  # It shares the notes and warnings.
        if chosen is None:
            block._date_column = own
            self.notes.append(f"Dated {column.label!r} by column {own.position + 1}, beside it.")
        elif own != self._date_column:
            self.warnings.append(
                f"The column {column.label!r} has other dates beside it, in column "
                f"{own.position + 1}. To use those, leave out date_column (--date-column)."
            )
        block.columns = [c for c in self.columns if self._layout.beside.get(c) == own]
        block._rows = {
            number: cells
            for number, cells in self._rows.items()
            if not all(is_missing(c.cell(cells)) for c in (block._date_column, column))
        }
        block._dates = block._read_dates()
        return block

    def cells(self, column: Column) -> dict[int, str]:
        """Return a column's text, by row."""
        return {number: column.cell(cells) for number, cells in self._rows.items()}

    def sample(self, column: Column) -> list[float]:
        """Return a column's first values, roughly: enough to tell their signs."""
        cells = map(written_number, column.first(self._rows.values(), SAMPLE_ROWS))
        return [number.point or number.comma or 0.0 for number in cells if number]

    def choices(self, columns: list[Column], keyword: str) -> str:
        """Show some columns, and name the option that picks one."""
        return choices(columns, keyword, self._rows.values())

    def one(self, columns: list[Column], keyword: str, what: str) -> Column:
        """Return the only candidate, or ask."""
        if len(columns) > 1:
            raise ValueError(
                f"several columns could hold the {what}. {self.choices(columns, keyword)}"
            )
        return columns[0]

    def _has_numbers(self, column: Column) -> bool:
        filled = (c for cells in self._rows.values() if not is_missing(c := column.cell(cells)))
        return any(map(written_number, islice(filled, SAMPLE_ROWS)))

    def _no_numbers(self, columns: list[Column]) -> ValueError:
        found = [(n, cell) for c in columns[:1] for n, cell in self.cells(c).items() if cell]
        example = f": row {found[0][0]} has {quote(found[0][1])}" if found else ""
        where = f"the column {columns[0].label!r}" if len(columns) == 1 else "the table"
        return ValueError(f"{where} has no numbers{example}.")

    def _choose_ticker(self) -> None:
        """Keep one asset, whether the assets are stacked in rows or set side by side."""
        wanted, stacked = self.options.ticker, self._stack.labels
        self._rows, used = self._stack.select(wanted)
        if used:
            self.columns = [c for c in self.columns if c not in used]
            self.notes.append(f"Kept the {len(self._rows):,} rows of {wanted}.")
        elif wanted is not None:
            titles = [fold(cell) for n in self._layout.title for cell in self._grid.rows[n]]
            alone = len(self.columns) == 1 and not stacked and fold(wanted) in filter(None, titles)
            self.columns = self.columns if alone else matching(self.columns, wanted)
            if not self.columns:
                names = [t for c in stacked[:1] for t in self.cells(c).values()]
                names = names or [c.label for c in self._layout.columns]
                raise ValueError(
                    f"nothing in the file matches {option('ticker', wanted)}. It has "
                    f"{some(map(quote, dict.fromkeys(names)))}."
                )

    def _read_dates(self) -> dict[int, datetime]:
        cells, order = self.cells(self._date_column), self.options.date_order
        spelt, note = spell_out(cells, self.options.date_origin, self._grid.origin)
        dates = read_dates(cells | spelt, order)
        self.notes += [note] if note else []
        expected = f"a date in the order {order}" if order else "a date"
        faults = {
            n: f"has {quote(c)}, which is not {expected}"
            for n, c in cells.items()
            if n not in dates
        }
        self.reject(faults, "no valid date")
        timed = {moment.weekday() for moment in dates.values() if moment.hour}
        if 6 in timed and 3 in timed and not timed & {4, 5}:
            self.warnings.append(
                "The dates run from Sunday to Thursday. Unless the market does too, a change of "
                "time zone has moved them back a day."
            )
        if self.options.start or self.options.end:
            first, last = self.options.span()
            inside = {n: cells for n, cells in self._rows.items() if first <= dates[n] <= last}
            if not inside:
                raise ValueError(
                    f"no row is within --start and --end: the dates run from "
                    f"{min(dates.values()):%Y-%m-%d} to {max(dates.values()):%Y-%m-%d}."
                )
            self.notes.append(
                f"Left out {len(self._rows) - len(inside):,} rows beyond the dates asked for."
            )
            self._rows = inside
        return dates

    def skip(self, numbers: list[int], having: str) -> None:
        """Record that some rows were left out."""
        if numbers:
            count = f"{len(numbers):,} row{'s' * (len(numbers) > 1)}"
            self.warnings.append(f"Skipped {count} with {having}: {_rows(numbers)}.")

    def pass_over(self, columns: list[Column]) -> None:
        """Record that columns which would have been read by their names have no numbers."""
        self.warnings += [
            f"Passed over the column {c.label!r}: it has no numbers.{self.hint}" for c in columns
        ]

    def reject(self, faults: dict[int, str], having: str) -> None:
        """Raise for the first faulty row or, if the user said so, leave them all out."""
        if len(faults) == len(self._rows) > 0:  # Skipping would leave nothing.
            number, fault = next(iter(faults.items()))
            raise ValueError(f"row {number} {fault}, and no other row is sound. Correct the file.")
        if faults and self.options.invalid == "error":
            number, fault = next(iter(faults.items()))
            more = f" ({len(faults):,} such rows in all)" if len(faults) > 1 else ""
            raise ValueError(
                f"row {number} {fault}{more}. Correct the file, or leave such rows out with "
                f"{option('invalid', 'skip')}."
            )
        self.skip(list(faults), having)
        for number in faults:
            del self._rows[number]

    def named(self, name: str, keyword: str) -> list[Column]:
        """Return the numeric columns that answer to the name given for an option."""
        name = str(name)
        if found := matching(self.columns, name):
            return found
        if self.options.ticker is None and (found := matching(self._layout.columns, name)):
            raise self._no_numbers(found)
        raise ValueError(
            f"there is no column of numbers named {name!r}. {self.choices(self.columns, keyword)}"
        )

    def _read(self, cells: dict[int, str]) -> tuple[dict[int, float], str]:
        context = (
            other.cell(row)
            for row in islice(self._rows.values(), 50)
            for other in self.columns[:50]
        )
        return read_numbers(cells, self.options.decimal, context, self._grid.separator == ",")

    def readable(self, column: Column) -> dict[int, float]:
        """Return such values as a column has, by row. The caller must report those it lacks."""
        return self._read(self.cells(column))[0]

    def numbers(self, column: Column) -> tuple[dict[int, float], str]:
        """Return a column's values, by row, and their unit. Rows without a value are skipped."""
        cells = self.cells(column)
        values, unit = self._read(cells)
        where = f"in the column {column.label!r}"
        unread = {n: cell for n, cell in cells.items() if n not in values}
        mark = f" with the decimal mark {self.options.decimal!r}" if self.options.decimal else ""
        faults = {
            n: f"has {quote(cell)} {where}, which is not a number{mark}"
            for n, cell in unread.items()
            if not is_missing(cell)
        }
        self.reject(faults, f"no valid number {where}")
        self.skip([n for n in unread if n not in faults], f"no value {where}")
        return values, unit

    def times(self) -> pd.Series:
        """Return each row's date and time, by row."""
        return pd.Series(self._dates)

    def dated(self, numbers: list[int]) -> pd.Series:
        """Return the given rows' numbers on an index of days: oldest first, one row a day."""
        days: dict[datetime, int] = {}
        dropped: list[int] = []
        for number in sorted(numbers, key=self._dates.__getitem__):
            day = datetime.combine(self._dates[number], datetime.min.time())
            earlier = days.setdefault(day, number)
            if earlier == number:
                continue
            if not dropped and (advice := self._stack.advice(earlier, number, self.options.ticker)):
                if self.options.repeated == "error":
                    raise ValueError(f"the dates are repeated. {advice}")
                self.warnings.append(f"Only one row a day was kept. {advice}")
            if self.options.repeated == "error":
                same = self._dates[earlier] == self._dates[number]
                raise ValueError(
                    f"the date {day:%Y-%m-%d} is repeated, in rows {earlier} and {number}"
                    f"{'' if same else ', at different times'}. Keep one row a day with "
                    f"{option('repeated', 'last')} or {option('repeated', 'first')}."
                )
            if self.options.repeated == "last":
                days[day], number = number, earlier
            dropped.append(number)
        self.skip(sorted(dropped), "a repeated date")
        return pd.Series(list(days.values()), pd.DatetimeIndex(list(days), name="date"), dtype=int)


def _rows(numbers: list[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {some(map(str, numbers), 5)}"


@contextmanager
def open_tables(
    path: FilePath, options: Options, tickers: Sequence[str | None]
) -> Iterator[list[Table]]:
    """Read a file once for several assets, and put its name before any complaint about it."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, but is a {type(path).__name__}.")
    hint = ""
    try:
        grid = read_grid(Path(os.path.expanduser(path)), options.encoding, options.sheet)
        hint = grid.hint
        layout = find_layout(grid, options)
        whole = Table(grid, layout, options)
        yield [whole.of(ticker) for ticker in tickers]
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}{hint}") from None


@contextmanager
def open_table(path: FilePath, options: Options) -> Iterator[Table]:
    """Like :func:`open_tables`, for one asset."""
    with open_tables(path, options, [options.ticker]) as (table,):
        yield table
