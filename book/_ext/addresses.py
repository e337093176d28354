"""Link to the course's download and the slides, and to the repository and Colab if they are known.

The workflow sets these variables. Without them the site has no such links.

- BOOK_REPOSITORY: the repository's address.
- BOOK_COLAB_BRANCH: the branch to which it pushes _build/colab/. Colab opens a notebook from a
  GitHub repository, and not from a site.
- BOOK_COMMIT: the commit from which those notebooks install the library.
"""

import os
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from sphinx.application import Sphinx
from sphinx.errors import ConfigError
from sphinx.util import logging
from sphinx.util.docutils import ReferenceRole, SphinxDirective

logger = logging.getLogger(__name__)

_GITHUB = "https://github.com/"
_FILES = {"course": "tailquant-course.zip", "slides": "slides/index.html"}


def repository() -> str:
    """Return the repository's address, or nothing."""
    address = os.environ.get("BOOK_REPOSITORY", "").rstrip("/").removesuffix(".git")
    if address and not address.startswith("https://"):
        raise ConfigError(f"BOOK_REPOSITORY must start with https://, but it is {address!r}.")
    return address


def _has_colab() -> bool:
    known = all(map(os.environ.get, ("BOOK_COLAB_BRANCH", "BOOK_COMMIT")))
    return known and repository().startswith(_GITHUB)


def colab_buttons(app: Sphinx, notebook: NotebookNode, name: str) -> list[dict[str, str]]:
    """Write the notebook for Colab, with a first cell that installs the library, and link to it."""
    if not _has_colab():
        return []
    library = f"tailquant @ git+{repository()}@{os.environ['BOOK_COMMIT']}"
    notebook.cells.insert(0, new_code_cell(f'%pip install --quiet "{library}"', id="install"))
    folder = Path(app.outdir).parent / "colab"
    folder.mkdir(exist_ok=True)
    nbformat.write(notebook, folder / name)
    place = f"{repository().removeprefix(_GITHUB)}/blob/{os.environ['BOOK_COLAB_BRANCH']}/{name}"
    address = f"https://colab.research.google.com/github/{place}"
    return [_button(address, "fas fa-rocket", "Run in Colab", "colab")]


def _button(address: str, icon: str, words: str, label: str) -> dict[str, str]:
    return {"type": "link", "url": address, "icon": icon, "tooltip": words, "label": label}


def _add_repository(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if repository():
        button = _button(repository(), "fas fa-code-branch", "The repository", "repository")
        context["header_buttons"].insert(0, button)


class _SiteFile(SphinxDirective):
    """``{site-file} course WORDS`` or ``slides WORDS``: a link to what `make book` adds last."""

    required_arguments, final_argument_whitespace = 2, True

    def run(self) -> list[nodes.Node]:
        kind, words = self.arguments
        if kind not in _FILES:
            raise self.error(f"Name one of {', '.join(_FILES)}, not {kind}.")
        address = "../" * self.env.docname.count("/") + _FILES[kind]
        saved = "download " if kind == "course" else ""
        link = f'<a {saved}class="sd-btn sd-btn-primary" href="{address}">{escape(words)}</a>'
        return [nodes.raw(text=f"<p>{link}</p>", format="html")]


class _Slides(ReferenceRole):
    """The role ``slides``: ``WORDS <week-08>`` links to a deck, and ``WORDS <index>`` to all."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        source = Path(self.env.srcdir, "book", "slides", f"{self.target}.md")
        if self.target != "index" and not source.is_file():
            logger.warning("There is no deck %s.", source.name, location=self.get_location())
        address = "../" * self.env.docname.count("/") + f"slides/{self.target}.html"
        start, end = (nodes.raw(text=t, format="html") for t in (f'<a href="{address}">', "</a>"))
        return [start, nodes.Text(self.title), end], []


class _Repository(SphinxDirective):
    """``{repository}``: a paragraph on where the source is."""

    def run(self) -> list[nodes.Node]:
        text = "This copy was built without the repository's address, so ask whoever published it."
        if repository():
            text = f"The repository is at <{repository()}>."
        if _has_colab():
            text += (
                " To run a chapter in Google Colab instead, click the rocket at the top of its "
                "page. The first cell there installs the library."
            )
        return self.parse_text_to_nodes(text)


def setup(app: Sphinx) -> None:
    """Add the directives, and the button after the theme has made its own."""
    app.add_directive("site-file", _SiteFile)
    app.add_role("slides", _Slides())
    app.add_directive("repository", _Repository)
    app.connect("html-page-context", _add_repository, priority=850)
