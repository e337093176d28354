"""The parts of the book's scorecard that are text, written from the ledger."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from tailquant.plots._text import Table, table
from tailquant.replication.headlines import claims
from tailquant.replication.ledger import entries
from tailquant.replication.published import read_commentary
from tailquant.replication.tables import lay_out, recorded, tally

__all__ = ["Folded", "causes", "errata", "headlines", "titles"]

FEW = 3  # a note names its rows, or its columns, if it has no more than this
WIDEST = 6  # columns of numbers that fit on the page


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _evidence(numbers: pd.DataFrame) -> Table:
    """Round to five digits, or as p-values, and turn a table that is too wide for the page."""
    rows = table(numbers, ",.5g", {name: "p" for name in numbers if "p-value" in str(name)}).rows
    if numbers.shape[1] > max(WIDEST, len(numbers)):
        rows = [list(column) for column in zip(*rows, strict=True)]
    return Table(rows, [position > 0 for position in range(len(rows[0]))])


def headlines(study: str) -> str:
    """List in Markdown a study's headline claims, each with its verdict and what we found.

    Parameters
    ----------
    study : str
        The study's name: ``"engle-manganelli"``, ``"alvik"``, ``"havel"``, ``"parmeggiani"``,
        ``"moen"`` or ``"babyak"``.

    Returns
    -------
    str
        A numbered list. In a notebook, show it with ``IPython.display.Markdown``.

    Examples
    --------
    >>> from tailquant.replication import scorecard
    >>> text = scorecard.headlines("alvik")
    """
    words = {"partly": "Partly reproduced"}
    return "\n".join(
        f"{i}. {row['claim']} ({row['where']}.)\\\n"
        f"   **{words.get(row['verdict'], row['verdict'].capitalize())}.** {row['finding']}"
        for i, row in enumerate(claims(study).to_dict("records"), start=1)
    )


def errata(study: str) -> str:
    """Write each erratum of a study in Markdown, with its evidence.

    Parameters
    ----------
    study : str
        The study's name: ``"engle-manganelli"``, ``"alvik"``, ``"havel"``, ``"parmeggiani"``,
        ``"moen"`` or ``"babyak"``.

    Returns
    -------
    str
        The text, which is empty if the study has no errata.

    Examples
    --------
    >>> from tailquant.replication import scorecard
    >>> text = scorecard.errata("havel")
    """
    commentary = read_commentary(study)
    parts = []
    for erratum in commentary.errata:
        parts.append(f"**{commentary.title}, {erratum.where}: {erratum.title.rstrip('.')}.**")
        parts.append(erratum.evidence.strip())
        if erratum.table:
            parts.append(f"*{commentary.tables[erratum.table].rstrip('.')}:*")
            parts.append(_evidence(recorded(study, erratum.table))._repr_markdown_())
        if erratum.inference:
            parts.append(f"*Our inference.* {erratum.inference.strip()}")
    return "\n\n".join(parts)


def causes(study: str, verdict: str = "differs") -> str:
    """List in Markdown the notes on a study's cells of one verdict, the most common first.

    Parameters
    ----------
    study : str
        The study's name: ``"engle-manganelli"``, ``"alvik"``, ``"havel"``, ``"parmeggiani"``,
        ``"moen"`` or ``"babyak"``.
    verdict : {"matched", "close", "differs", "untestable"}, default "differs"
        The verdict whose notes to list.

    Returns
    -------
    str
        The list, which is empty if no cell has that verdict.

    Examples
    --------
    >>> from tailquant.replication import scorecard
    >>> text = scorecard.causes("alvik")
    """
    cells = entries(study)
    cells = cells[cells["verdict"] == verdict]
    lines = []
    for note, group in sorted(cells.groupby("note", sort=False), key=lambda pair: -len(pair[1])):
        where = "; ".join(group["table"].unique())
        for labels in (group["row"].unique(), group["column"].unique()):
            if len(labels) <= FEW and all(labels):
                where += f" | {'; '.join(labels)}"
        if (group["printed"] != "").any():
            where += f" ({_plural(len(group.drop_duplicates(['table', 'row', 'column'])), 'cell')}"
            variants = group["variant"].unique()
            where += ")" if "" in variants else f", {' and '.join(variants)})"
        lines.append(f"- *{where}.* {_one_line(note)}")
    return "\n".join([f"**{read_commentary(study).title}**\n", *lines]) if lines else ""


def _fold(summary: str, body: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{body}</details>"


def every_row(study: str) -> str:
    """Write a study's whole ledger in HTML: one folded grid for each table and variant."""
    commentary = read_commentary(study)
    folds = []
    for (name, variant), cells in entries(study).groupby(["table", "variant"], sort=False):
        counts = ", ".join(f"{n} {verdict}" for verdict, n in tally(cells).sum().items() if n)
        heading = f"{name}{f', {variant}' if variant else ''}: {commentary.tables[name]} ({counts})"
        if (cells["printed"] == "").all():
            body = f"<p>{escape(cells['note'].iloc[0])}</p>"
        else:
            grid = lay_out(cells, stack=True)
            body = f"<p>Sample: {escape('; '.join(cells['sample'].unique()))}.</p>"
            for start in range(0, grid.shape[1], WIDEST):
                part = grid.iloc[:, start : start + WIDEST]
                html = part.to_html(border=0, justify="left", classes="table")
                body += f'<div style="overflow-x: auto; margin-bottom: 1em">{html}</div>'
        folds.append(_fold(heading, body))
    return f"<p><strong>{escape(commentary.title)}</strong></p>{''.join(folds)}<p></p>"


def titles(cells: pd.DataFrame) -> dict[str, str]:
    """Map the studies in some rows of the ledger to their authors and years.

    Parameters
    ----------
    cells : DataFrame
        Rows of the ledger, as from :func:`~tailquant.replication.entries`.

    Returns
    -------
    dict
        Each study's authors and year, by its name.

    Examples
    --------
    >>> from tailquant.replication import entries, scorecard
    >>> scorecard.titles(entries("alvik"))
    {'alvik': 'Alvik (2016)'}
    """
    return {study: read_commentary(study).title for study in cells["study"].unique()}


class Folded:
    """The whole ledger of some studies: folded tables on a web page, and their counts on paper.

    End a notebook's cell with it to show it.

    Parameters
    ----------
    studies : list of str
        The studies' names, as for :func:`tailquant.ledger`.

    Examples
    --------
    >>> from tailquant.replication import scorecard
    >>> tables = scorecard.Folded(["alvik", "havel"])
    """

    def __init__(self, studies: Iterable[str]) -> None:
        self._studies = list(studies)

    def _repr_html_(self) -> str:
        return "".join(every_row(study) for study in self._studies)

    def __repr__(self) -> str:
        counts = tally(pd.concat(map(entries, self._studies)), ["study", "table"])
        return f"The web edition shows every cell. Their counts:\n\n{table(counts)!r}"
