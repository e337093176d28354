"""Write each chapter as a plain .ipynb, with and without solutions, and offer both to download.

The notebooks hold no outputs, and none of the cells that the site hides (the book's assertions,
which a reader who changes a parameter would trip). Code that the site folds is folded.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex_docutils import Backend
from sphinx.application import Sphinx
from sphinx_exercise.nodes import is_exercise_node, is_solution_node

from .._tools.pages import has_tag
from .addresses import colab_buttons
from .markdown import Markdown

EDITIONS = {"with-solutions": True, "without-solutions": False}


def _code_cell(original: NotebookNode, captions: list[str]) -> NotebookNode:
    """Copy a cell with its tags, and fold it in the ways that JupyterLab and Colab understand."""
    cell = new_code_cell(original.source)
    if tags := original.metadata.get("tags"):
        cell.metadata.tags = tags
    if has_tag(cell, "hide-input", "hide-cell", "remove-input"):
        cell.metadata.update(jupyter={"source_hidden": True}, cellView="form")
        if not cell.source.startswith("%%"):  # A cell magic must come first.
            # Both show this line in place of the code.
            title = f"Code for {captions[0].split('**')[1].rstrip('.')}" if captions else "Code"
            cell.source = f"# @title {title}\n{cell.source}"
    if has_tag(cell, "hide-output", "hide-cell"):
        cell.metadata.collapsed = True
        cell.metadata.setdefault("jupyter", {})["outputs_hidden"] = True
    return cell


class Chapter:
    """One page, as Sphinx resolved it and as its author wrote it."""

    def __init__(self, app: Sphinx, page: str, doctree: nodes.document, source: str) -> None:
        self.doctree, self.page = doctree, page
        self.source = read_myst_markdown_notebook(source)
        self.markdown = Markdown(app.env, page)
        self.sections = app.env.toc_secnumbers.get(page, {})
        self.citations: Any = app.env.get_domain("cite")

    @property
    def file_name(self) -> str:
        """The chapter's number leads, so that a folder of notebooks sorts into reading order."""
        number = "".join(f"{part:02}-" for part in self.sections.get("", ()))
        return f"{number}{Path(self.page).name}.ipynb"

    def _pieces(self, node: Any, solutions: bool, depth: int = 0) -> Iterator[str | NotebookNode]:
        """Yield Markdown and code cells in reading order."""
        inside: list[nodes.Node] = []
        if isinstance(node, nodes.document):
            inside = node.children
        elif isinstance(node, nodes.section):
            number = self.sections.get(f"#{node['ids'][0]}" if depth else "") or ()
            title = f"{'.'.join(map(str, number))} {self.markdown.inline(node[0])}".strip()
            depth += 1
            yield new_markdown_cell(f"{'#' * depth} {title}")
            inside = node.children[1:]
        elif is_exercise_node(node):
            subtitle = self.markdown.inline(node[0]).removeprefix("Exercise")
            yield new_markdown_cell(f"**Exercise {self.markdown.number(node)}{subtitle}**")
            inside = node.children[1:]
        elif is_solution_node(node) and not solutions:
            yield new_code_cell("# Your solution")
        elif is_solution_node(node):
            yield new_markdown_cell("**Solution**")
            inside = node.children[1:]
        elif node.get("nb_element") == "cell_code":
            shown = node.findall(lambda part: isinstance(part, nodes.figure | nodes.table))
            captions = list(filter(None, map(self.markdown.caption, shown)))
            yield _code_cell(self.source.cells[node["cell_index"]], captions)
            yield from captions
        else:
            yield self.markdown.block(node)
        for child in inside:
            # sphinx-exercise wraps its contents in a section without a title.
            untitled = isinstance(child, nodes.section) and not (
                child.children and isinstance(child[0], nodes.title)
            )
            for part in child.children if untitled else [child]:
                yield from self._pieces(part, solutions, depth)

    def _references(self) -> list[str]:
        cited = {
            target.key
            for reference in self.citations.citation_refs
            if reference.docname == self.page
            for target in reference.targets
        }
        entries = [c.formatted_entry for c in self.citations.citations if c.key in cited]
        return [self.markdown.inline(Backend().paragraph(entry)) for entry in entries]

    def notebook(self, solutions: bool) -> NotebookNode:
        """Assemble the notebook."""
        pieces = list(self._pieces(self.doctree, solutions))
        if references := self._references():
            pieces += [new_markdown_cell("## References"), *references]
        cells: list[NotebookNode] = []
        for piece in filter(None, pieces):
            if not isinstance(piece, str):
                cells.append(piece)
            elif cells and cells[-1].cell_type == "markdown":
                cells[-1].source += f"\n\n{piece}"
            else:
                cells.append(new_markdown_cell(piece))
        for position, cell in enumerate(cells):
            cell.id = f"cell-{position}"  # They are random otherwise.
        return new_notebook(cells=cells, metadata={"kernelspec": self.source.metadata.kernelspec})


def _export(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if doctree is None:
        return
    source = Path(app.env.doc2path(page)).read_text(encoding="utf-8")
    if not is_myst_markdown_notebook(source):
        return
    chapter, buttons = Chapter(app, page, doctree, source), []
    for edition, solutions in EDITIONS.items():
        # The course's zip has a folder for each edition. A single download needs it in its name.
        address = f"downloads/{Path(chapter.file_name).stem}-{edition}.ipynb"
        text = nbformat.writes(chapter.notebook(solutions)) + "\n"
        for place in (address, f"notebooks/{edition}/{chapter.file_name}"):
            file = Path(app.outdir, place)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
        buttons.append(
            {
                "type": "link",
                "url": context["pathto"](address, 1),
                "text": ".ipynb, with solutions" if solutions else ".ipynb, no solutions",
                "icon": "fas fa-code",
                "tooltip": f"Download the notebook, {edition.replace('-', ' ')}",
                "label": f"download-{edition}",
            }
        )
    for group in context["header_buttons"]:
        if group.get("label") == "download-buttons":
            group["buttons"][:0] = buttons
    context["header_buttons"][:0] = colab_buttons(app, chapter.notebook(True), chapter.file_name)


def setup(app: Sphinx) -> None:
    """Run after the theme has made its download menu."""
    app.connect("html-page-context", _export, priority=800)
