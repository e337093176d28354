"""Our results: how a study hands them over, how they are stored, and when they have drifted."""

from pathlib import Path

import numpy as np
import pandas as pd

from tailquant._files import write_whole
from tailquant._study_names import SIMULATIONS
from tailquant.data._location import data_folder
from tailquant.replication.published import CELL

KEY = [*CELL, "variant"]
COLUMNS = [*KEY, "sample", "ours"]
DIGITS = 9

# Optimisers stop at slightly different points on different processors and BLAS builds.
RELATIVE_DRIFT = 1e-4
ABSOLUTE_DRIFT = 1e-9


def _label(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def describe(cells: pd.DataFrame) -> pd.Series:
    """Name each cell in one line: "Table 1 | Mean | Copper", then any variant in brackets."""
    names = [
        " | ".join(filter(None, cell)) + (f" [{variant}]" if variant else "")
        for *cell, variant in cells[KEY].to_numpy()
    ]
    return pd.Series(names, index=cells.index, dtype=str)


class Results:
    """The numbers that one run of a study produced.

    Parameters
    ----------
    sample : str
        A few words on the data behind them, unless a result is added with its own.

    Examples
    --------
    >>> import pandas as pd
    >>> from tailquant.replication import Results
    >>> results = Results("the author's own file")
    >>> results.add("Table 1", "Mean", "IBM", 0.0123)
    >>> results.add_table("Table 2", pd.DataFrame({"1%": [-3.5]}, index=["IBM"]))
    >>> results.frame()["ours"].tolist()
    [0.0123, -3.5]
    """

    def __init__(self, sample: str) -> None:
        self._sample = sample
        self._cells: dict[tuple[str, ...], tuple[str, float]] = {}

    def add(
        self,
        table: str,
        row: object,
        column: object,
        value: float,
        *,
        variant: str = "",
        sample: str | None = None,
    ) -> None:
        """Record one number.

        Parameters
        ----------
        table : str
            The table's name, such as ``"Table 1"``.
        row : str or tuple
            The label of its row. The parts of a tuple are joined with commas.
        column : str or tuple
            The label of its column, likewise.
        value : float or bool
            The result, in the units of the printed one. A test's outcome is True if it rejects.
        variant : str, default ""
            A name for this way of computing the result, if there are several. Tables show the first
            that was added unless asked for another.
        sample : str, optional
            A few words on the data, if it differs from that of the other results.
        """
        key = (table, _label(row), _label(column), variant)
        if key in self._cells:
            raise ValueError(f"{key} has a result already. Name a variant to record a second.")
        try:
            number = float(f"{float(value):.{DIGITS}g}") + 0.0  # the sum turns -0.0 into 0.0
        except (TypeError, ValueError):
            raise ValueError(f"The result for {key} must be a number, not {value!r}.") from None
        self._cells[key] = (sample or self._sample, number)

    def add_table(
        self, table: str, values: pd.DataFrame, *, variant: str = "", sample: str | None = None
    ) -> None:
        """Record every cell of a table.

        Parameters
        ----------
        table : str
            The table's name, such as ``"Table 1"``.
        values : DataFrame
            The results, under the labels of their rows and columns. NaN marks a blank.
        variant : str, default ""
            A name for this way of computing the result, if there are several. Tables show the first
            that was added unless asked for another.
        sample : str, optional
            A few words on the data, if it differs from that of the other results.
        """
        for row, numbers in zip(values.index, values.to_numpy(dtype=object), strict=True):
            for column, value in zip(values.columns, numbers, strict=True):
                if not pd.isna(value):
                    self.add(table, row, column, value, variant=variant, sample=sample)

    def frame(self) -> pd.DataFrame:
        """Return the results in the order that they were added.

        Returns
        -------
        DataFrame
            One row for each, with the columns ``table``, ``row``, ``column``, ``variant``,
            ``sample`` and ``ours``.
        """
        rows = [(*key, *rest) for key, rest in self._cells.items()]
        return pd.DataFrame(rows, columns=COLUMNS).astype(
            {name: float if name == "ours" else str for name in COLUMNS}
        )


def results_path(study: str) -> Path:
    """Return the file that holds a study's recorded results."""
    return data_folder() / "results" / f"{study}.csv"


def read_results(study: str) -> pd.DataFrame:
    """Read a study's recorded results."""
    path = results_path(study)
    remedy = f"Run `{SIMULATIONS.get(study, f'tailquant replicate {study}')}`."
    if not path.is_file():
        raise FileNotFoundError(f"No results are recorded for {study}. {remedy}")
    try:
        results = pd.read_csv(path, dtype=str, keep_default_na=False)[COLUMNS]
        results["ours"] = np.array([float(text) for text in results["ours"]])
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}). {remedy}") from None
    if results.duplicated(KEY).any():
        raise ValueError(f"{path} is damaged (a row is repeated). {remedy}")
    return results


def write_results(results: pd.DataFrame, path: Path) -> None:
    """Store results, with the same bytes on every platform."""
    text = results.to_csv(
        index=False, float_format=f"%.{DIGITS}g", na_rep="nan", lineterminator="\n"
    )
    write_whole(path, text.encode())


def drift(recorded: pd.DataFrame, fresh: pd.DataFrame) -> list[str]:
    """List every way in which a fresh run departs from the record. Whole numbers must be equal."""
    both = recorded.merge(fresh, on=KEY, how="outer", suffixes=("", "_now"), indicator="side")
    old, new = both["ours"].to_numpy(), both["ours_now"].to_numpy()
    near = np.isclose(new, old, rtol=RELATIVE_DRIFT, atol=ABSOLUTE_DRIFT, equal_nan=True)
    steady = np.where((old == old.round()) & (new == new.round()), old == new, near)
    found = []
    for name, cell, same in zip(describe(both), both.itertuples(), steady, strict=True):
        if cell.side == "left_only":
            found.append(f"{name}: recorded, but no longer computed")
        elif cell.side == "right_only":
            found.append(f"{name}: computed, but not recorded")
        elif not same:
            found.append(f"{name}: recorded {cell.ours:.9g}, now {cell.ours_now:.9g}")
        elif cell.sample != cell.sample_now:
            found.append(f"{name}: the sample was {cell.sample!r}, now {cell.sample_now!r}")
    return found
