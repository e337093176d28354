"""The ledger: every printed result beside ours, with a verdict and the reason for any gap."""

import pandas as pd

from tailquant._study_names import choose
from tailquant.replication import headlines
from tailquant.replication.published import CAUSES, CELL, Commentary, read_commentary, read_printed
from tailquant.replication.results import describe, read_results
from tailquant.replication.verdicts import verdict

COLUMNS = ["study", "item", "sample", "published", "ours", "verdict", "note"]
DETAILS = [*CELL, "variant", "kind", "printed", "counted", "cause", "apart", "numbers"]
UNEXPLAINED = "The cause has not been looked into."


def _join(printed: pd.DataFrame, results: pd.DataFrame, commentary: Commentary) -> pd.DataFrame:
    """Give each printed cell its results, and each untestable table without cells one row."""
    named = [note.table for note in commentary.untestable if isinstance(note.table, str)]
    whole = [t for t in commentary.tables if t in named and t not in set(printed["table"])]
    cells = printed.reset_index(names="position").merge(
        results.reset_index(names="added"), on=CELL, how="left"
    )
    cells = cells.sort_values(["position", "added"]).reset_index(drop=True)
    cells = cells.reindex(range(len(cells) + len(whole)))
    cells.loc[len(cells) - len(whole) :, "table"] = whole
    text = [*CELL, "variant", "sample", "kind", "printed"]
    cells[text] = cells[text].fillna("").astype(str)
    order = {table: place for place, table in enumerate(commentary.tables)}
    cells = cells.sort_values("table", key=lambda t: t.map(order), kind="stable", ignore_index=True)
    blank = dict.fromkeys(["verdict", "note", "cause", "apart"], "")
    return cells.assign(item=describe(cells), counted=~cells.duplicated(CELL), numbers=1, **blank)


def _attach_notes(cells: pd.DataFrame, commentary: Commentary) -> list[str]:
    """Give each cell the first note that fits it. Return the faults in the notes."""
    faults = []
    for note in commentary.notes:
        fits = note.selects(cells) & (cells["note"] == "")
        if not note.always:
            fits &= cells["verdict"] == "differs"
        if not fits.any():
            faults.append(f"stale note, which explains no cell: {note.text[:70]!r}")
        text = " ".join(note.text.split())
        cells.loc[fits, "note"] = text
        if note.cause:
            differing = fits & (cells["verdict"] == "differs")
            cells.loc[differing, ["cause", "note"]] = [note.cause, f"{CAUSES[note.cause]} {text}"]
    bare = (cells["verdict"] == "differs") & (cells["note"] == "")
    cells.loc[bare, "note"] = UNEXPLAINED
    return faults + [
        f"{cell.item}: printed {cell.printed}, ours {cell.ours:.6g}, and no note says why"
        for cell in cells[bare].itertuples()
    ]


def _set_apart(cells: pd.DataFrame, commentary: Commentary) -> list[str]:
    """Mark the repeated and the trivial cells. Return the faults in the entries that name them."""
    faults = []
    for note in commentary.apart:
        fits = note.selects(cells) & (cells["apart"] == "")
        if not fits.any():
            faults.append(f"stale note, which sets no cell apart: {note.text[:70]!r}")
        cells.loc[fits, "apart"] = note.reason
    return faults


def _table_faults(
    printed: pd.DataFrame, results: pd.DataFrame, commentary: Commentary
) -> list[str]:
    ours = results.merge(printed, on=CELL, how="left")
    stray = ours[ours["table"].isin(printed["table"]) & ours["printed"].isna()]
    used = dict.fromkeys([*printed["table"], *results["table"]])
    untestable = [note.table for note in commentary.untestable]
    return [
        *(f"{name}: computed, but not a cell of that printed table" for name in describe(stray)),
        *(f"{table}: has no caption" for table in used if table not in commentary.tables),
        *(
            f"{table}: has a caption, but no cells"
            for table in commentary.tables
            if table not in used and table not in untestable
        ),
        *(
            f"erratum {erratum.title!r}: its table {erratum.table!r} is not computed"
            for erratum in commentary.errata
            if erratum.table and erratum.table not in set(results["table"])
        ),
    ]


def audit(study: str, results: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Judge a study's results. Return its ledger, and whatever keeps that from being complete.

    A printed cell that was not computed has an empty verdict.
    """
    printed, commentary = read_printed(study), read_commentary(study)
    cells = _join(printed, results, commentary)
    computed = cells["added"].notna()
    verdicts = []
    for cell in cells[computed].itertuples():
        try:
            verdicts.append(verdict(cell.printed, cell.ours, cell.kind))
        except ValueError as error:
            raise ValueError(f"{study}, {cell.item}: {error}") from None
    cells.loc[computed, "verdict"] = verdicts
    faults = []
    for note in commentary.untestable:
        fits = note.selects(cells) & (cells["verdict"] == "")
        if not fits.any():
            faults.append(f"stale note, as nothing is untestable there: {note.text[:70]!r}")
        remark = " ".join(note.text.split())
        cells.loc[fits, ["verdict", "sample", "note"]] = ["untestable", "not available", remark]
        cells.loc[fits & (cells["printed"] == ""), "numbers"] = note.numbers
    faults += [
        f"{item}: printed, but not computed" for item in cells["item"][cells["verdict"] == ""]
    ]
    faults += _table_faults(printed, results, commentary) + _attach_notes(cells, commentary)
    faults += _set_apart(cells, commentary) + headlines.faults(commentary.claims, results)
    return cells.assign(study=study)[COLUMNS + DETAILS], faults


def entries(study: str | None = None) -> pd.DataFrame:
    """Return the ledger with each item's labels in columns of their own.

    Parameters
    ----------
    study : str, optional
        A study's name, as for :func:`tailquant.ledger`. By default, all the studies.

    Returns
    -------
    DataFrame
        The rows and columns of :func:`tailquant.ledger`, and these columns too:

        - ``table``, ``row``, ``column`` and ``variant`` name the result.
        - ``kind`` is the kind of number, and ``printed`` its text as printed.
        - ``counted`` is true for the first variant of each printed cell.
        - ``cause`` says whether that of a difference was ``shown``, is a ``guess`` or is
          ``unknown``.
        - ``apart`` marks a ``repeat`` or a ``trivial`` cell.
        - ``numbers`` counts the printed results that the row stands for.

    Examples
    --------
    >>> from tailquant.replication import entries
    >>> cells = entries("alvik")
    >>> cells.loc[0, ["table", "row", "printed"]].tolist()
    ['Table 1', 'Observations', '4045']
    """
    parts = []
    for name in choose([] if study is None else [study]):
        cells, _ = audit(name, read_results(name))
        missing = cells["item"][cells["verdict"] == ""]
        if len(missing):
            raise ValueError(
                f"{name} has no result for {len(missing)} printed cells (the first is "
                f"{missing.iloc[0]}). Run `tailquant replicate {name}`."
            )
        parts.append(cells)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS + DETAILS)


def ledger(study: str | None = None) -> pd.DataFrame:
    """Return every result that a study printed, beside ours.

    It reads the results that ``tailquant replicate`` recorded, so it needs no study data.

    Parameters
    ----------
    study : str, optional
        One of the six replications: ``"engle-manganelli"``, ``"alvik"``, ``"havel"``,
        ``"parmeggiani"``, ``"moen"`` or ``"babyak"``. The default is all of them.

    Returns
    -------
    DataFrame
        One row for each result, with these columns:

        - ``study`` is the study's name.
        - ``item`` gives the table, row and column, and then in brackets the variant if we computed
          the cell in several ways.
        - ``sample`` describes the data that we used.
        - ``published`` and ``ours`` are in the printed units. A test's outcome is 1 for a
          rejection.
        - ``verdict`` is ``matched``, ``close``, ``differs`` or ``untestable``.
        - ``note`` says what we know of a difference.

    Examples
    --------
    >>> import tailquant as tq
    >>> results = tq.ledger("alvik")
    >>> list(results.columns)
    ['study', 'item', 'sample', 'published', 'ours', 'verdict', 'note']
    """
    return entries(study)[COLUMNS]
