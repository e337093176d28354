"""Turn the executed chapters into the site or the PDF."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbformat import NotebookNode

from . import BuildError, claims, course
from .execute import execute_all
from .pages import pages, unlisted
from .slides import build_slides


def fill_cache(root: Path, executed: dict[Path, NotebookNode]) -> None:
    """Put exactly these outputs where Jupyter Book looks before it executes a page."""
    folder = root / "_build" / ".jupyter_cache"
    shutil.rmtree(folder, ignore_errors=True)
    cache = get_cache(folder)
    for page, notebook in executed.items():
        bundle = CacheBundleIn(claims.without_messages(notebook), str(page))
        cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
    cache.db.dispose()


def sphinx_command(root: Path, builder: str, output: str) -> list[str]:
    """Clear the last build, and return the command for the next.

    Sphinx always starts afresh: it would not see new outputs under an unchanged page, nor repeat
    that page's warnings.
    """
    for folder in (".doctrees", "jupyter_execute", "colab", output):
        shutil.rmtree(root / "_build" / folder, ignore_errors=True)
    start = "from jupyter_book.cli.main import main; main()"
    options = ["--builder", builder, "--warningiserror", "--keep-going", "--quiet"]
    return [sys.executable, "-X", "utf8", "-c", start, "build", str(root), *options]


def _render(
    root: Path, builder: str, jobs: int, meanwhile: Callable[[], None] | None = None
) -> None:
    for page in unlisted(root):
        print(f"Left out, as _toc.yml does not list it: {page.relative_to(root).as_posix()}")
    fill_cache(root, execute_all(root, jobs))
    print(f"Rendering {len(pages(root))} pages as {builder}", flush=True)
    command = sphinx_command(root, builder, builder)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as sphinx:
        if meanwhile:
            meanwhile()  # Sphinx uses one core.
    if sphinx.returncode:
        raise BuildError("Sphinx failed. Every warning above counts as an error.")


def html_pages(root: Path) -> list[str]:
    """Return the address of each page within the site."""
    return [page.relative_to(root).with_suffix(".html").as_posix() for page in pages(root)]


def require_pages(root: Path) -> Path:
    """Return the site's folder, if every page of the table of contents is in it."""
    site = root / "_build" / "html"
    if missing := [page for page in html_pages(root) if not (site / page).is_file()]:
        raise BuildError(f"{site} lacks {', '.join(missing)}. `make book` writes the site.")
    return site


def build_site(root: Path, jobs: int = 2) -> Path:
    """Write the site, and return its front page."""
    _render(root, "html", jobs)
    return require_pages(root) / "index.html"


def build_book(root: Path, jobs: int = 2) -> Path:
    """Write the site with the slides and the course's zip, and return its front page."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, course.NAME)
        _render(root, "html", jobs, meanwhile=lambda: course.gather(root, folder))
        site = require_pages(root)
        print("Adding the course's zip and the slides", flush=True)
        course.pack(folder, site)
    build_slides(root, site / "slides")
    return site / "index.html"


def build_notebooks(root: Path, jobs: int = 2) -> Path:
    """Gather the notebooks that the site offers for download, and return their folder."""
    site, folder = build_book(root, jobs).parent, root / "_build" / "notebooks"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(site / "notebooks", folder)
    return folder


def build_pdf(root: Path, jobs: int = 2) -> Path:
    """Write the PDF, and return it."""
    if missing := [name for name in ("xelatex", "latexmk") if not shutil.which(name)]:
        raise BuildError(
            f"The PDF needs {' and '.join(missing)}. On Debian or Ubuntu: apt-get install "
            "--no-install-recommends texlive-xetex texlive-latex-extra texlive-fonts-recommended "
            "latexmk fonts-freefont-otf"
        )
    _render(root, "latex", jobs)
    print("Typesetting", flush=True)
    folder = root / "_build" / "latex"
    command = ["latexmk", "-pdf", "-interaction=nonstopmode", "-halt-on-error", "book.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise BuildError(f"{result.stdout[-2000:]}\nTeX failed: see {folder / 'book.log'}.")
    if "undefined references" in (folder / "book.log").read_text("utf-8", errors="replace"):
        raise BuildError(
            f"The PDF has undefined references: see {folder / 'book.log'}. TeX cannot follow a "
            "{ref} to an exercise, so name its chapter."
        )
    return Path(shutil.copy(folder / "book.pdf", root / "_build"))
