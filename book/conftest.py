"""Let nbval, which reads only .ipynb files, run the chapters: `pytest --nbval book`.

Each cell's text, tables and glued values are compared with the built book's. A chapter that has not
been built since its code, lib/ or data/ changed is still run, and the summary names it. Either
way a failed claim, or anything else on stderr, fails its cell.
"""

import math
import os
import tempfile
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbval.kernel import CURRENT_ENV_KERNEL_NAME, RunningKernel
from nbval.plugin import IPyNbCell, IPyNbFile

from book._tools.execute import fingerprint, kernel_environment, stored
from book._tools.pages import notebooks, read_notebook

collect_ignore = ["_ext", "_tools"]
_fingerprint, _notebooks = cache(fingerprint), cache(notebooks)


def _compare(cell: IPyNbCell, outputs: list[Any], built: list[Any]) -> bool:
    """Compare as nbval does, but a glued number only to seven digits.

    A kernel that compiles a solver rounds a little differently from one that loads it later.
    """
    glued = (
        [out.data for out in each if "scrapbook" in out.get("metadata", {})]
        for each in (outputs, built)
    )
    for new, old in zip(*glued, strict=False):
        with suppress(ValueError):  # a date or a word
            if math.isclose(*(float(*data.values()) for data in (new, old)), rel_tol=1e-7):
                new.update(old)
    return IPyNbCell.compare_outputs(cell, outputs, built)


class Chapter(IPyNbFile):
    """A MyST notebook, with the built book's outputs as nbval's reference."""

    path: Path

    def collect(self) -> Iterator[pytest.Item]:
        root = self.config.rootpath
        built = stored(root, self.path, _fingerprint(root))
        if built is None and self.config.getoption("require_built", False):
            raise self.CollectError(f"{self.nodeid} has no outputs to compare. Run `make book`.")
        page = self.path
        with tempfile.TemporaryDirectory() as folder:
            self.path = Path(folder, "chapter.ipynb")  # nbval reads its cells from this file.
            nbformat.write(built or read_notebook(page), self.path)
            cells = list(super().collect())
        self.path = page
        for cell in cells:
            cell.path = page
            cell.compare_outputs = partial(_compare, cell)
            compared = cell.options["check"] and cell.cell.execution_count is not None
            cell.user_properties += [("built", built is not None)]
            cell.user_properties += [("outputs", len(cell.cell.outputs) if compared else 0)]
        yield from cells

    def setup(self) -> None:
        """Start the kernel as the build does: this interpreter, one core, an empty folder."""
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addfinalizer(folder.cleanup)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "environ", os.environ | kernel_environment())
            self.kernel = RunningKernel(CURRENT_ENV_KERNEL_NAME, cwd=folder.name)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--require-built", action="store_true", help="fail if a chapter has no outputs to compare"
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("dist", "no") == "load":
        config.option.dist = "loadfile"  # A chapter's cells share one kernel, so one worker.


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> Chapter | None:
    if parent.config.option.nbval and file_path in _notebooks(parent.config.rootpath):
        return Chapter.from_parent(parent, path=file_path)
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    yield
    if isinstance(item, IPyNbCell):
        outputs = item.test_outputs or []
        if text := "".join(out.text for out in outputs if out.get("name") == "stderr"):
            item.raise_cell_error("The cell wrote to stderr", text)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    reports = [*terminalreporter.getreports("passed"), *terminalreporter.getreports("failed")]
    cells = [(r.fspath, dict(getattr(r, "user_properties", []))) for r in reports]
    cells = [(page, facts) for page, facts in cells if "built" in facts]
    if cells:
        count = sum(facts["outputs"] for _, facts in cells)
        terminalreporter.line(f"nbval compared {count} outputs with the built book's.")
    if unbuilt := sorted({page for page, facts in cells if not facts["built"]}):
        terminalreporter.line(
            f"RUN BUT NOT COMPARED: {', '.join(unbuilt)}. `make book` stores their outputs.",
            yellow=True,
        )
