"""A failed claim costs the reader no page, and still fails the tests."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from book._tools import BuildError
from book._tools.execute import execute_all

ROOT = Path(__file__).parents[2]
IMPORT = "from tailquant.plots import claim, glue, table"
HIDDEN = ":tags: [remove-cell]\n\n"
FALSE = "with claim('Two is < one, at $5 or *less*.'):\n    assert 2 < 1\n"
CELLS = [
    IMPORT,
    f"{HIDDEN}glue(kept=7)\n{FALSE}    glue(lost=1)\n    later = 2",
    f"{HIDDEN}with claim('It has a date.'):\n    raise ValueError('no\\nsuch day')",
    f"{HIDDEN}glue(knock_on=later)",
    "with claim('A visible one.'):\n    assert False",
    "---\nmystnb:\n  figure:\n    name: one\n    caption: Of {glue:text}`lost:d` rows.\n---\n"
    "import pandas as pd\ntable(pd.Series({'a': 1}))",
]
PROSE = "Kept {glue:text}`kept:d`, lost {glue:text}`lost:.1%` and {glue:text}`knock_on`."
DECK = f"""---
chapters: [chapter]
---

# Lecture

## Slide

{PROSE} Also {{glue:text}}`chapter/lost:d`.

```{{table}} one
```
"""
LINES = [
    "No longer holds: Two is < one, at $5 or *less*.",
    "Cannot be checked: It has a date. (ValueError: no such day)",
    "Cannot be checked: The rest of a hidden cell. (NameError: name 'later' is not defined)",
    "No longer holds: A visible one.",
]


def tool(root, *arguments):
    command = [sys.executable, "-m", "book._tools", *arguments]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True)
    return result.returncode, result.stdout + result.stderr


@pytest.fixture
def whole_book(small_book):
    """The small book, with a deck, a unit test, and all that the course's zip is made from."""
    root = small_book(*CELLS, prose=PROSE)
    for name in ("lib", "data", "book/_course"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, root)
    for name in ("book/slides", "book/labs", "tests"):
        (root / name).mkdir()
    shutil.copy(min(ROOT.glob("book/labs/lab*.md")), root / "book/labs")
    (root / "book/slides/week-01.md").write_text(DECK)
    (root / "tests/test_sum.py").write_text("def test_sum():\n    assert 1 + 1 == 2\n")
    (root / "pytest.ini").write_text("[pytest]\ntestpaths = tests\npythonpath = .\n")
    return root


def test_the_book_is_written_and_the_tests_fail(whole_book):
    site = whole_book / "_build/html"
    for progress in ("1 to run", "0 to run"):
        shutil.rmtree(site, ignore_errors=True)
        status, report = tool(whole_book, "book")
        assert (status, progress in report) == (0, True), report
        assert [line for line in report.splitlines() if line.startswith("book/chapter.md")] == [
            f"book/chapter.md: {line}" for line in LINES
        ]
        page = (site / "book/chapter.html").read_text(encoding="utf-8")
        deck = (site / "slides/week-01.html").read_text(encoding="utf-8")
        assert "No longer holds: Two is &lt; one, at $5 or *less*." in page
        assert ">7</span>, lost (not computed) and (not computed)." in page
        assert "Kept 7, lost (not computed) and (not computed). Also (not computed)." in deck
        assert "Of (not computed) rows." in page
        assert "Of (not computed) rows." in deck
        with zipfile.ZipFile(site / "tailquant-course.zip") as course:
            assert any(name.endswith("chapter.ipynb") for name in course.namelist())
    for options in ([], ["--as-built"]):
        status, report = tool(whole_book, "test", "--jobs", "1", *options)
        assert (status, "Failed: the chapters." in report) == (1, True), report
        assert LINES[0] in report


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([f"{HIDDEN}1 / 0", FALSE], "ZeroDivisionError"),
        ([FALSE, "1 / 0"], "ZeroDivisionError"),
        ([f"{HIDDEN}{FALSE}import warnings; warnings.warn('no')"], "wrote to stderr"),
    ],
)
def test_a_failed_claim_excuses_no_other_fault(small_book, cells, message):
    with pytest.raises(BuildError, match=message):
        execute_all(small_book(IMPORT, *cells))
