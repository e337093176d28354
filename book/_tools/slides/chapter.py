"""What a slide can take from an executed chapter."""

import ast
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from nbformat import NotebookNode

from .. import BuildError, claims
from ..pages import code_cells, is_hidden


def unknown(kind: str, name: str, known: Iterable[str]) -> BuildError:
    """Return the error for a name that is not there, with the nearest that are."""
    nearest = ", ".join(get_close_matches(name, list(known), n=5, cutoff=0)) or "none"
    return BuildError(f"There is no {kind} called '{name}'. The nearest: {nearest}.")


class Chapter:
    """A chapter's title, and in ``named`` each kind of thing that it offers, by name.

    A number is its value, an equation its TeX and a function its source. A figure or a table is
    the cell that shows it. A chapter that is not ``whole`` has failed claims, and may lack numbers.
    """

    def __init__(self, notebook: NotebookNode) -> None:
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        self.title = next(iter(re.findall(r"^# (.+)", prose, re.MULTILINE)), "")
        self.whole = not claims.failed(notebook)
        equations = re.findall(r"\$\$(.+?)\$\$(?: *\(([\w-]+)\))?", prose, re.DOTALL)
        # An equation loses the comma or full stop of its sentence.
        bare = {label: re.sub(r"(?<!\\)(?<!\\right)[.,]\s*$", "", tex) for tex, label in equations}
        self.named: dict[str, dict[str, Any]] = {
            "number": {},
            "figure": {},
            "table": {},
            "equation": {label: tex.strip() for label, tex in bare.items() if label},
            "function": {},
        }
        for cell in code_cells(notebook):
            self._read(cell)

    def _read(self, cell: NotebookNode) -> None:
        name = cell.metadata.get("mystnb", {}).get("figure", {}).get("name")
        for output in cell.outputs:
            data = output.get("data", {})
            if glued := output.get("metadata", {}).get("scrapbook"):
                literal = data[f"{glued['mime_prefix']}text/plain"]
                self.named["number"][glued["name"]] = ast.literal_eval(literal)
            elif name and "image/png" in data:
                self.named["figure"][name] = cell
            elif name and "text/markdown" in data:
                self.named["table"][name] = cell
        if not is_hidden(cell):
            for found in re.finditer(r"^def (\w+).*\n(?:[ )].*\n|\n)*", cell.source + "\n", re.M):
                self.named["function"].setdefault(found[1], found[0].strip())


def shown(cell: NotebookNode, kind: str) -> Any:
    """Return the cell's last output of this MIME type, or None."""
    found = [output.data[kind] for output in cell.outputs if kind in output.get("data", {})]
    return found[-1] if found else None


def cut_table(markdown: str, rows: list[str], columns: list[str]) -> str:
    """Keep the rows with these first entries, and the first column and those with these headings.

    An empty list keeps all. Rows and columns come in the order of the lists.
    """
    head, rule, *body = [line[2:-2].split(" | ") for line in markdown.strip().splitlines()]

    def places(kind: str, wanted: list[str], entries: list[str]) -> list[int]:
        labels = [re.sub(r"\\(\W|_)", r"\1", entry) for entry in entries]
        if missing := [name for name in wanted if name not in labels + entries]:
            raise unknown(kind, missing[0], dict.fromkeys(labels))
        pairs = list(enumerate(zip(labels, entries, strict=True)))
        chosen = [place for name in wanted for place, forms in pairs if name in forms]
        return chosen or list(range(len(entries)))

    kept = dict.fromkeys([0, *places("column", columns, head)])
    body = [body[place] for place in places("row", rows, [row[0] for row in body])]
    return "\n".join(f"| {' | '.join(row[i] for i in kept)} |" for row in [head, rule, *body])
