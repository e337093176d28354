"""Gather what _static/search.js needs to rank results: names, and each section's words.

Sphinx's index says only whether a page holds a word, so a passing mention ranks with the section
that teaches it. A name leads straight to its section. The glossary gives most of them: an entry is
any term in a definition list whose definition has a ``section`` link, and its other names are the
words in italics. An ``index`` directive gives names to the section in which it stands.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

DATA = "search-data.js"
_UNREAD = (nodes.raw, nodes.comment, nodes.literal_block, nodes.math, nodes.math_block)


def _is_place(node: nodes.Node) -> bool:
    """Say whether a result can lead here: to a titled section, or to an entry of the API."""
    if isinstance(node, addnodes.desc):
        return bool(node[0]["ids"])
    return isinstance(node, nodes.section) and isinstance(node.next_node(), nodes.title)


def _contents(place: nodes.Node) -> Iterator[nodes.Node]:
    """Yield what a place holds, apart from the places within it, its code and its maths."""
    for child in place.children:
        if not (_is_place(child) or isinstance(child, _UNREAD)):
            yield child
            yield from _contents(child)


def _glossary(doctree: nodes.document) -> Iterator[dict[str, Any]]:
    for item in doctree.findall(nodes.definition_list_item):
        if links := [link for link in item.findall(nodes.reference) if "place" in link]:
            names = [name.astext() for name in (item[0], *item.findall(nodes.emphasis))]
            meaning = " ".join(item[-1].astext().split()).partition(links[0].astext())[0]
            yield {key: links[0][key] for key in ("page", "anchor", "place")} | {
                "names": names,
                "meaning": f"{names[0]}. {meaning.strip()}",
            }


class Ranking:
    """Reads each page as it is written."""

    def __init__(self) -> None:
        self._named: list[dict[str, Any]] = []
        self._places: list[dict[str, str]] = []
        self._uses: dict[str, list[int]] = defaultdict(list)  # a place's number, a count, and so on

    def read(self, app: Sphinx, doctree: nodes.document, page: str) -> None:
        """Count the words of each place on a page, and note the names that lead somewhere."""
        if app.builder.format != "html":
            return
        self._named += _glossary(doctree)
        title = app.env.titles[page].astext()
        for node in doctree.findall(_is_place):
            if isinstance(node, addnodes.desc):
                anchor = heading = node[0]["ids"][0]
            else:
                anchor, heading = node["ids"][0], node[0].astext()
            place = {"page": page, "anchor": "", "place": title}
            if node.parent is not doctree:
                place |= {"anchor": anchor, "place": f"{title} > {heading}"}
            contents = list(_contents(node))
            prose = " ".join(part for part in contents if isinstance(part, nodes.Text))
            for word, count in Counter(re.findall(r"\w+(?:['\u2019]\w+)?", prose.lower())).items():
                self._uses[word] += len(self._places), count
            self._places.append(place)
            # The API's own index entries have no `inline`.
            marks = [n for n in contents if isinstance(n, addnodes.index) and "inline" in n]
            if names := [entry[1] for mark in marks for entry in mark["entries"]]:
                self._named.append(place | {"names": names})

    def write(self, app: Sphinx, error: Exception | None) -> None:
        """Store it as a script, which a page opened from the disk can load too."""
        if error is None and app.builder.format == "html":
            book = {"named": self._named, "places": self._places, "uses": list(self._uses.items())}
            data = json.dumps(book, separators=(",", ":"))
            Path(app.outdir, "_static", DATA).write_text(f"const BOOK = {data};\n")


def _add_scripts(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if page == "search":
        app.add_js_file(DATA, loading_method="defer")
        app.add_js_file("search.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    """Connect the ranking."""
    ranking = Ranking()
    app.connect("doctree-resolved", ranking.read)
    app.connect("build-finished", ranking.write)
    app.connect("html-page-context", _add_scripts)
