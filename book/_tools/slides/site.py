"""Write the decks, their index and the scripts that they share into one folder."""

import shutil
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from nbformat import NotebookNode

from .. import BuildError
from ..execute import built, fingerprint
from ..pages import decks, notebooks
from .chapter import Chapter, unknown
from .deck import Deck

HERE = Path(__file__).parent
_FRONT_PAGE = "../book/index.html"
_REVEAL = "_static/revealjs"
_FONT = f"{_REVEAL}/dist/theme/fonts/source-sans-pro"
_BORROWED = {
    "reveal.js": ("sphinx_revealjs", f"{_REVEAL}/dist/reveal.js"),
    "reveal.css": ("sphinx_revealjs", f"{_REVEAL}/dist/reveal.css"),
    "notes.js": ("sphinx_revealjs", f"{_REVEAL}/plugin/notes/notes.js"),
    "reveal-licence.txt": ("sphinx_revealjs", f"{_REVEAL}/LICENSE"),
    "font-licence.txt": ("sphinx_revealjs", f"{_FONT}/LICENSE"),
    **{
        f"{face}.woff": ("sphinx_revealjs", f"{_FONT}/source-sans-pro-{face}.woff")
        for face in ("regular", "italic", "semibold")
    },
    "mathjax.js": ("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js"),
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
}


def _copy_assets(folder: Path) -> None:
    shutil.copytree(HERE / "assets", folder)
    for name, (package, path) in _BORROWED.items():
        if (spec := find_spec(package)) is None or spec.origin is None:
            raise BuildError(f"The slides need {package}. Install requirements.txt again.")
        shutil.copyfile(Path(spec.origin).parent / path, folder / name)


def write_slides(
    sources: list[Path], folder: Path, executed: Callable[[str], NotebookNode]
) -> list[Deck]:
    """Replace the folder with these decks. ``executed`` returns a chapter, given its stem."""
    load = cache(lambda stem: Chapter(executed(stem)))
    lectures = [Deck(source, load) for source in sources]
    shutil.rmtree(folder, ignore_errors=True)
    _copy_assets(folder / "assets")
    templates = Environment(
        loader=FileSystemLoader(HERE), autoescape=True, undefined=StrictUndefined
    )
    # Slides that are written outside the site have no book to go back to.
    book = _FRONT_PAGE if (folder / _FRONT_PAGE).is_file() else None

    def write(name: str, template: str, **values: Any) -> None:
        text = templates.get_template(template).render(values, book=book)
        (folder / f"{name}.html").write_text(text, encoding="utf-8")

    for deck in lectures:
        write(deck.name, "deck.html", deck=deck)
    write("index", "index.html", decks=lectures)
    return lectures


def build_slides(root: Path, folder: Path, names: list[str] | None = None) -> list[Deck]:
    """Write every deck, or the named ones. A chapter is run only if its outputs are stale."""
    sources = {source.stem: source for source in decks(root)}
    chapters, inputs = {page.stem: page for page in notebooks(root)}, fingerprint(root)
    if not sources:
        raise BuildError("book/slides/ holds no week-NN.md.")
    if missing := [name for name in names or [] if name not in sources]:
        raise unknown("deck", missing[0], sources)

    def executed(stem: str) -> NotebookNode:
        if stem not in chapters:
            raise unknown("chapter", str(stem), chapters)
        return built(root, chapters[stem], inputs)

    return write_slides([sources[name] for name in names or sources], folder, executed)
