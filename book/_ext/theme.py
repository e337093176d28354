"""Mend what the theme and its extensions put on a page. _static/theme.js does the rest."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx_exercise.nodes import solution_node


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """The unused live-code scripts name other hosts."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename}{asset.attributes.get('body', '')}".lower()
        ]


def _unlink_solutions(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """A solution's title opens it, so it cannot also be a link to the exercise just above."""
    if app.builder.format == "html":
        for solution in doctree.findall(solution_node):
            for link in list(solution[0].findall(nodes.reference)):
                link.parent.replace(link, link.children)


def setup(app: Sphinx) -> None:
    """Run after the theme has listed its scripts."""
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("doctree-resolved", _unlink_solutions)
