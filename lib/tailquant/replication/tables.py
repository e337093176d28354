"""The ledger laid out for reading: one table at a time, or counted by verdict."""

import math

import pandas as pd

from tailquant._released import VARIANTS
from tailquant._study_names import SIMULATIONS, choose
from tailquant.core.checks import check_choice, check_flag
from tailquant.replication.ledger import entries
from tailquant.replication.published import CELL
from tailquant.replication.results import read_results
from tailquant.replication.verdicts import VERDICTS, parse

MARKS = {"matched": "✓", "close": "≈", "differs": "✗", "untestable": ""}


def _select(cells: pd.DataFrame, table: str, variant: str | None) -> pd.DataFrame:
    variant = VARIANTS.get((table, variant or ""), variant)
    for name, wanted in (("table", table), ("variant", variant)):
        if wanted is not None:
            if wanted not in set(cells[name]):
                raise ValueError(f"No {name} {wanted!r}. Choose from {list(cells[name].unique())}.")
            cells = cells[cells[name] == wanted]
    return cells.drop_duplicates(["row", "column"])


def _grid(cells: pd.DataFrame, values: str) -> pd.DataFrame:
    grid = cells.pivot(index="row", columns="column", values=values)
    ordered = grid.reindex(index=cells["row"].unique(), columns=cells["column"].unique())
    return ordered.rename_axis(index=None, columns=None)


def as_printed(ours: float, printed: str, kind: str) -> str:
    """Write our result in the form of the printed one, with as many digits."""
    if not math.isfinite(ours):
        return "n/a" if math.isnan(ours) else str(ours)
    if kind == "outcome":
        return "reject" if ours else "accept"
    target = parse(printed, kind)
    if target.bound:
        text = f"{ours:.2g}"
    elif "e" in printed.lower():
        text = f"{ours:.{len(printed.lower().split('e')[0].partition('.')[2])}e}"
    else:
        text = f"{ours:z.{-round(math.log10(target.unit))}f}"
    return text + "%" * printed.endswith("%")


def recorded(study: str, table: str, variant: str | None = None) -> pd.DataFrame:
    """Return our recorded numbers for one table, whether or not the study printed it.

    Parameters
    ----------
    study : str
        A study's name, as for :func:`tailquant.ledger`, or that of one of the book's own recorded
        experiments, such as ``"ten-days"``.
    table : str
        The table's name. A name that is not found raises an error that lists them all.
    variant : str, optional
        Which of several ways of computing the table to show. By default each cell has the first
        that was recorded.

    Returns
    -------
    DataFrame
        Our numbers, with the table's rows and columns. Their labels are text.

    Examples
    --------
    >>> from tailquant.replication import recorded
    >>> recorded("alvik", "Table 1").loc["Standard deviation"].round(1).to_dict()
    {'S&P 500': 1.3, 'Freeport': 3.2, 'ExxonMobil': 1.6, 'WTI': 2.3, 'Copper': 1.8}
    """
    if study not in SIMULATIONS:
        choose([study])
    return _grid(_select(read_results(study), table, variant), "ours")


def side_by_side(
    study: str, table: str, variant: str | None = None, *, stack: bool = False
) -> pd.DataFrame:
    """Lay out a printed table as text, with our result and its verdict by each printed one.

    The marks are ✓ for matched, ≈ for close and ✗ for differs.

    Parameters
    ----------
    study : str
        The study's name: ``"engle-manganelli"``, ``"alvik"``, ``"havel"``, ``"parmeggiani"``,
        ``"moen"`` or ``"babyak"``.
    table : str
        The printed table's name. A name that is not found raises an error that lists them all.
    variant : str, optional
        Which of several ways of computing the table to show. By default each cell has the first
        that was recorded.
    stack : bool, default False
        Put our result in a row under the printed one, and not in a column beside it. That halves
        the width.

    Returns
    -------
    DataFrame
        Text, in which each of the table's columns (or rows, if stacked) is split into ``printed``
        and ``ours``.

    Examples
    --------
    >>> from tailquant.replication import side_by_side
    >>> side_by_side("alvik", "Table 1")["S&P 500"].columns.tolist()
    ['printed', 'ours']
    """
    return lay_out(_select(entries(study), table, variant), stack=stack)


def lay_out(cells: pd.DataFrame, *, stack: bool) -> pd.DataFrame:
    """Do what :func:`side_by_side` does, for rows of the ledger from one table and variant."""
    ours = [
        f"{as_printed(cell.ours, cell.printed, cell.kind)}\u00a0{MARKS[cell.verdict]}"
        for cell in cells.itertuples()
    ]
    grids = {"printed": _grid(cells, "printed"), "ours": _grid(cells.assign(ours=ours), "ours")}
    axis = 0 if check_flag(stack, "stack") else 1
    order = pd.MultiIndex.from_product([grids["ours"].axes[axis], list(grids)])
    return pd.concat(grids, axis=axis).swaplevel(axis=axis).reindex(order, axis=axis).fillna("")


def tally(cells: pd.DataFrame, by: str | list[str] = "table") -> pd.DataFrame:
    """Count the verdicts in some rows of the ledger, taking each printed cell once.

    Parameters
    ----------
    cells : DataFrame
        Rows of the ledger, as from :func:`~tailquant.replication.entries`.
    by : str or list of str, default "table"
        The columns of ``cells`` that define the groups.

    Returns
    -------
    DataFrame
        One row for each group, with the columns ``matched``, ``close``, ``differs`` and
        ``untestable``.

    Examples
    --------
    >>> from tailquant.replication import entries, tally
    >>> list(tally(entries("alvik")).columns)
    ['matched', 'close', 'differs', 'untestable']
    """
    keys = [by] if isinstance(by, str) else by
    cells = cells.drop_duplicates(["study", "table", "row", "column"])
    flags = pd.DataFrame({name: cells["verdict"] == name for name in VERDICTS})
    return flags.groupby([cells[key] for key in keys], sort=False).sum()


def reading(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Keep one variant of each cell in some rows of the ledger, and say what kind of cell it is.

    Parameters
    ----------
    cells : DataFrame
        Rows of the ledger, as from :func:`~tailquant.replication.entries`.
    name : {"as written", "as run"}
        The variant to prefer. The first follows a study's text. The second follows its program, or
        a recipe inferred from its numbers, wherever we computed that.

    Returns
    -------
    DataFrame
        The rows kept, with a column ``group``. That is ``numbers``, ``decisions`` (p-values and
        outcomes of tests), ``trivial``, ``repeat`` or ``untestable``.

    Examples
    --------
    >>> from tailquant.replication import entries, reading, tally
    >>> counts = tally(reading(entries("havel"), "as run"), by="group")
    """
    check_choice(name, "name", ("as written", "as run"))
    preference = cells["variant"].map({"as run": 2} | {name: 0}).fillna(1)
    ranked = cells.iloc[preference.argsort(kind="stable").to_numpy()]
    kept = cells[cells.index.isin(ranked.drop_duplicates(["study", *CELL]).index)]
    group = kept["kind"].isin(["p-value", "outcome"]).map({True: "decisions", False: "numbers"})
    group = group.mask(kept["verdict"] == "untestable", "untestable")
    return kept.assign(group=group.mask(kept["apart"] != "", kept["apart"]))
