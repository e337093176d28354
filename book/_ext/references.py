"""Link the References of a docstring to the bibliography.

A docstring spells each work out, so that ``help()`` can be read without the book. The page puts a
citation in place of the authors and year.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any

from pybtex.database import Entry, parse_file
from pybtex.richtext import Text
from sphinx.application import Sphinx

_FOLDER = Path(__file__).parents[1] / "references"
_PLACES = ("journal", "booktitle", "school", "institution", "publisher", "howpublished")


def _plain(latex: str) -> str:
    return Text.from_latex(latex).render_as("text").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


def spelt_out(entry: Entry) -> tuple[str, str]:
    """A work's authors and year, and then its title and where it appeared."""
    *others, last = (
        _plain(" ".join(person.prelast_names + person.last_names))
        for person in entry.persons["author"]
    )
    authors = f"{', '.join(others)} and {last}" if others else last
    title = _plain(entry.fields["title"])
    place = next((f" *{_plain(entry.fields[p])}*." for p in _PLACES if p in entry.fields), "")
    return f"{authors} ({entry.fields['year'][:4]})", f". {title}{'.' * (title[-1] != '?')}{place}"


@cache
def works() -> dict[str, str]:
    """Each work as a docstring must give it, and as the page then shows it."""
    found = {}
    for file in sorted(_FOLDER.glob("*.bib")):
        for key, entry in parse_file(file, encoding="utf-8").entries.items():
            who, what = spelt_out(entry)
            found[who + what] = f":cite:t:`{key}`{what}"
    return found


def _link(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    paragraphs = re.split(r"(\n\n|(?<=References\n)-+\n)", "\n".join(lines))
    linked = (works().get(" ".join(text.split()), text) for text in paragraphs)
    lines[:] = [*"".join(linked).split("\n"), ""]


def setup(app: Sphinx) -> None:
    """Rewrite each docstring before napoleon does."""
    app.connect("autodoc-process-docstring", _link, priority=400)
