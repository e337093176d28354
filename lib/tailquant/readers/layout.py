"""Finding the table among a file's rows: its title, header, dates, body and footer."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from tailquant.readers.cells import SAMPLE_ROWS, Grid, Rows, date_position
from tailquant.readers.columns import Column, choices, matching
from tailquant.readers.counts import could_be_date, period
from tailquant.readers.dates import stamp
from tailquant.readers.header import Lines, check_line_break, find_header, header_columns
from tailquant.readers.headings import DATES, PERIODS, names_dates
from tailquant.readers.numbers import written_number
from tailquant.readers.options import Options
from tailquant.readers.text import fold, is_missing, option, quote, some, words


@dataclass(frozen=True)
class Layout:
    """The parts of a file."""

    title: list[int]
    date: Column
    columns: list[Column]  # All but the dates.
    body: Rows
    asides: list[int]  # Comments, footers and repeated headers.
    misshapen: dict[int, str]  # Rows whose cells cannot be trusted to line up, and why.
    beside: dict[Column, Column]  # The nearest dates, where dates and numbers take turns.
    paired: bool  # Those are plainly each column's own dates.
    note: str


def _undated_start(sample: Lines, date_column: str | None) -> tuple[int, int] | None:
    """Find dates by their heading, since they may look like other numbers."""
    for index, cells in enumerate(sample[:-1]):
        row = [Column(position, (cell,)) for position, cell in enumerate(cells[:50])]
        if date_column is None:
            named = [c for c in row if names_dates(c.label) or fold(c.label) in PERIODS]
        else:
            named = matching(row, date_column)
        for column in named:
            for below in range(index + 1, min(index + 4, len(sample))):
                shifted = Column(column.position + len(sample[below]) - len(cells))
                if shifted.position > column.position and not stamp(column.cell(sample[below])):
                    column = shifted if stamp(shifted.cell(sample[below])) else column
                if could_be_date(column.cell(sample[below])):
                    return below, column.position
    # Without a heading, trust only a first column of months or of times in seconds.
    for index, cells in enumerate(sample if date_column is None else []):
        if any(map(written_number, cells[1:])):
            headed = index > 0 and not sample[index - 1][0]
            if period(cells[0]) or re.fullmatch(
                r"\d{9,19}|\d{4,6}" if headed else r"\d{9,19}", cells[0]
            ):
                return index, 0
    return None


def _first_dated_row(rows: Lines, date_column: str | None) -> tuple[int, int]:
    """Return the index of the first row of data, and the position of its date."""
    sample = rows[:SAMPLE_ROWS]
    # A title may hold a date too, so take the place where the longest run of dated rows starts.
    positions = [date_position(cells) for cells in sample]
    runs: Counter[tuple[int, int]] = Counter()
    start = 0
    for index, position in enumerate(positions):
        if position is not None:
            start = start if index and positions[index - 1] == position else index
            runs[start, position] += 1
    found = next((run for run, length in runs.items() if length > 2), None)
    if date_column is not None:
        found = _undated_start(sample, date_column)
    elif found is None:
        longest = max(reversed(runs), key=runs.__getitem__, default=None)
        headed = _undated_start(sample, None)
        found = headed if headed and (not longest or headed[0] > longest[0] + 1) else longest
    if found is None:
        where = "" if date_column is None else f" in a column {date_column!r}"
        raise ValueError(
            f"found no rows with a date{where} and a number. The file starts "
            f"{quote(' | '.join(sample[0]))} and ends {quote(' | '.join(rows[-1]))}. It needs "
            "a row for each day, with dates such as 2024-01-31. If a column counts days or "
            "seconds, give its heading or number with date_column (--date-column)."
        )
    return found


def _misshapen(body: Rows, width: int | None, separator: str) -> dict[int, str]:
    """Find the rows of a text file in which a stray or lost separator has moved the cells."""

    def used(cells: list[str]) -> int:
        return max(i for i, cell in enumerate(cells, 1) if cell)

    lengths = sorted(used(cells) for cells in islice(body.values(), SAMPLE_ROWS))
    usual = lengths[len(lengths) // 2]
    width = width or Counter(map(len, body.values())).most_common(1)[0][0]
    holding = {",": "a comma", " ": "a space", "\t": "a tab"}.get(separator, repr(separator))
    quoting = f"a cell with {holding} in it needs quotation marks"
    if usual > width:
        raise ValueError(
            f"the header has {width} cells, but most rows have {usual}. Either a heading is "
            f"missing, or cells have been split: {quoting}."
        )
    faults = {}
    for number, cells in body.items():
        if len(cells) > width and used(cells) > width:
            faults[number] = f"has {used(cells)} cells where the table has {width} ({quoting})"
        elif len(cells) < min(usual, width) and sum(not is_missing(cell) for cell in cells) > 1:
            faults[number] = f"has only {len(cells)} of the table's {width} cells"
    return faults


def _is_footer(cells: list[str], date: Column) -> bool:
    """Tell a source line or a total from a last row of data whose date is damaged."""
    cell = date.cell(cells)
    if stamp(cell) or period(cell) or re.match(r"\d+[-/.]\w|\w+ \d\d?,? \d{4}$", cell):
        return False
    if not any(map(written_number, cells)):
        return any(letter.isalpha() for text in cells for letter in text) or not words(cell)
    return bool(re.match(r"\[?[^\W\d]|\[\d", cell or cells[0])) and not is_missing(cell or cells[0])


def _later_tables(rows: Lines, first: int, headings: Lines, date: Column, skip: bool) -> list[int]:
    """The index at which each further table starts. A header that only recurs starts none."""

    def has_data(cells: list[str]) -> bool:
        return could_be_date(date.cell(cells)) or any(map(written_number, cells))

    starts = []
    for index in range(first + 1, len(rows) - 1):
        cells, over = rows[index], date.cell(rows[index])
        if over and not names_dates(over) and cells not in headings:
            continue
        named = [cell for cell in cells if not is_missing(cell)]
        if cells not in headings and (has_data(cells) or len(named) < max(2, len(cells) - 1)):
            continue
        if not could_be_date(date.cell(rows[index + 1])):
            continue
        start = next(i for i in range(index - 1, -1, -1) if i <= first or has_data(rows[i])) + 1
        titled = any(row not in headings for row in rows[start:index])
        if cells not in headings or (titled and not skip):
            starts.append(start)
    return starts


def _one_table(grid: Grid, numbers: list[int], starts: list[int], wanted: str | None) -> Grid:
    spans = {str(i): numbers[a:b] for i, (a, b) in enumerate(pairwise([0, *starts, None]), 1)}
    if wanted in spans:
        return replace(grid, rows={number: grid.rows[number] for number in spans[wanted]})
    listed = some(
        f"{name} (rows {span[0]} to {span[-1]}, from {quote(' '.join(grid.rows[span[0]]))})"
        for name, span in spans.items()
    )
    problem = f"there is no table {wanted!r}"
    if wanted is None:
        problem = f"the file holds {len(spans)} tables, stacked one below another"
    raise ValueError(f"{problem}. Choose from {listed}, as in {option('table', '1')}.")


def _stem(column: Column) -> str:
    """A heading without the number that keeps ``Date.1`` apart from ``Date``."""
    return re.sub(r"\d|unnamed", "", fold("".join(column.names[-1:])))


def _content(column: Column, date: Column, body: Rows) -> str:
    """Whether a column's first cells are "dates", "numbers" or "other"."""
    cells = column.first(islice(body.values(), SAMPLE_ROWS), 5)
    if column == date:
        return "dates"
    if not cells:
        return "other"
    if stamp(cells[0]) and not written_number(cells[0]):
        # A date that recurs, such as a contract's expiry, does not date its row.
        return "dates" if len(set(cells)) == len(cells) else "other"
    if column.names and _stem(column) == _stem(date) and could_be_date(cells[0]):
        return "dates"  # Counts of days, under a heading like that of the main dates.
    return "numbers" if written_number(cells[0]) else "other"


def _nearest_dates(
    columns: list[Column], date: Column, body: Rows
) -> tuple[dict[Column, Column], bool]:
    """Where dates and numbers take turns, give each column of numbers the dates beside it.

    Also say whether the dates all have one heading, which shows that each has its own numbers.
    """
    contents = {column: _content(column, date, body) for column in columns}
    dated = [column for column in columns if contents[column] == "dates"]
    numeric = [column for column in columns if contents[column] == "numbers"]
    if len(dated) < 2 or not numeric or _agree(dated, body):
        return {}, False
    one_heading = len({_stem(column) for column in dated} - {""}) <= 1
    # In "price, date, price, date" the dates are on the right. Otherwise they are on the left.
    on_the_right = one_heading and all(numeric[i].position < dated[i].position for i in (0, -1))
    beside = {}
    for column in numeric:
        to_the_left = sum(d.position < column.position for d in dated)
        beside[column] = dated[to_the_left if on_the_right else max(to_the_left - 1, 0)]
    return (beside, one_heading) if len(set(beside.values())) > 1 else ({}, False)


def _agree(dated: list[Column], body: Rows) -> bool:
    """Say whether some columns give the same day in every row, whatever its time."""
    days = ({re.sub(r"[T ]\d\d?:.*", "", c.cell(cells)) for c in dated} for cells in body.values())
    return all(len(day) == 1 for day in days)


def _main_date(dated: list[Column], body: Rows) -> Column:
    if _agree(dated, body):
        return dated[0]
    if len(plain := [column for column in dated if _stem(column) in DATES]) == 1:
        return plain[0]
    raise ValueError(f"several columns hold dates. {choices(dated, 'date_column', body.values())}")


def find_layout(grid: Grid, options: Options) -> Layout:
    """Work out which rows and columns are which."""
    comments = [n for n, cells in grid.rows.items() if re.match("#( |$)|//", cells[0])]
    comments = [n for n in comments if not any(map(names_dates, grid.rows[n]))]
    numbers = sorted(grid.rows.keys() - comments) or list(grid.rows)
    rows = [grid.rows[number] for number in numbers]
    first, position = _first_dated_row(rows, options.date_column)
    date = Column(position, (options.date_column,) if options.date_column else ())
    cut = [n for n, cells in grid.rows.items() if cells[1:] and set(cells) <= {"...", ".."}]
    if cut and options.invalid == "error":
        raise ValueError(
            f"row {cut[0]} is only dots, where a printed table left rows out. Export it as CSV."
        )
    if first:
        check_line_break(rows[first - 1], numbers[first - 1], rows[first], date)
    header = find_header(rows, first, date)
    headings = [rows[i] for i in header]

    stop = len(rows)
    while stop > first + 1 and _is_footer(rows[stop - 1], date):
        stop -= 1
    starts = _later_tables(rows[:stop], first, headings, date, options.invalid == "skip")
    if starts or options.table is not None:
        return find_layout(
            _one_table(grid, numbers, starts, options.table), replace(options, table=None)
        )

    echoes = {numbers[i] for i in range(header.stop, stop) if rows[i] in headings}  # Joined files.
    body = {numbers[i]: rows[i] for i in range(header.stop, stop) if numbers[i] not in echoes}
    columns, note = header_columns(headings, rows[first:stop], date, grid.separator)
    date = columns[position] if position < len(columns) else date
    misshapen = {}
    if grid.separator and body:
        misshapen = _misshapen(body, len(columns) if headings else None, grid.separator)
    beside, paired = _nearest_dates(columns, date, body)
    dated = [c for c in columns if stamp(cell := c.cell(rows[first])) and not written_number(cell)]
    if options.date_column is None and len(dated) > 1 and not paired:
        date = _main_date(dated, body)
    return Layout(
        title=numbers[: header.start],
        date=date,
        columns=[c for c in columns if c != date and not (paired and c in beside.values())],
        body=body,
        asides=sorted([*comments, *echoes, *numbers[stop:]]),
        misshapen=misshapen,
        beside=beside,
        paired=paired,
        note=note,
    )
