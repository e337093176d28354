import subprocess
import sys

import pytest

from book._tools import BuildError
from book._tools.build import build_site, require_pages
from book._tools.execute import execute_all, fingerprint, stored
from book._tools.lint import lint_chapters
from book._tools.pages import unlisted


def nbval(root, *options):
    command = [sys.executable, "-m", "pytest", "--nbval", "book", *options]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True)
    return result.returncode, result.stdout


def test_outputs_outlast_prose_but_not_code_library_or_data(small_book):
    root = small_book("print(6 * 7)")
    execute_all(root)

    def current():
        return stored(root, root / "book/chapter.md", fingerprint(root))

    small_book("print(6 * 7)", prose="New words.")
    assert "New words." in current().cells[0].source
    assert current().cells[1].outputs[0].text == "42\n"
    for name in ("lib/model.py", "data/prices.csv", "requirements.txt"):
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text("1")
        assert current() is None
        (root / name).unlink()
        assert current() is not None
    small_book("print(6 * 8)")
    assert current() is None


@pytest.mark.parametrize(
    ("cell", "message"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings; warnings.warn('no')", "wrote to stderr")],
)
def test_a_bad_cell_fails_the_build_every_time(small_book, cell, message):
    root = small_book(cell)
    for _ in range(2):
        with pytest.raises(BuildError, match=message):
            build_site(root)


def test_a_sphinx_warning_fails_the_build_every_time(small_book, capfd):
    root = small_book("1", prose="See {ref}`nowhere` and ![](_static/favicon.svg).")
    for _ in range(2):
        with pytest.raises(BuildError, match="Sphinx failed"):
            build_site(root)
        warnings = capfd.readouterr().err
        assert "undefined label: 'nowhere'" in warnings
        assert "no alt text" in warnings


def test_a_site_without_its_pages_fails(small_book):
    root = small_book()
    with pytest.raises(BuildError, match=r"lacks book/index\.html"):
        require_pages(root)
    (root / "book/chapter.md").unlink()
    with pytest.raises(BuildError, match="pages that do not exist"):
        build_site(root)


def test_a_chapter_outside_the_table_of_contents_is_found(small_book):
    root = small_book()
    (root / "book/forgotten.md").write_text("# Forgotten")
    for name in ("slides/week-01.md", "slides/week2.md", "labs/lab01-returns.md"):
        (root / "book" / name).parent.mkdir(exist_ok=True)
        (root / "book" / name).write_text("# Not a page")
    assert unlisted(root) == [root / "book/forgotten.md", root / "book/slides/week2.md"]


def test_nbval_compares_with_the_built_book(small_book, monkeypatch):
    root = small_book("import os; print(os.environ['ANSWER'])")
    monkeypatch.setenv("ANSWER", "42")
    execute_all(root)
    status, report = nbval(root, "--require-built")
    assert (status, "compared 1 outputs" in report) == (0, True), report
    monkeypatch.setenv("ANSWER", "43")
    status, report = nbval(root)
    assert (status, "Cell outputs differ" in report) == (1, True), report


def test_nbval_forgives_a_glued_number_its_rounding_error_alone(small_book, monkeypatch):
    cell = "import os; from tailquant.plots import glue; glue(a='A', x=float(os.environ['X']))"
    root = small_book(cell)
    monkeypatch.setenv("X", "1.2345678905")
    execute_all(root)
    for value, expected in (("1.234567892", 0), ("1.23457", 1)):
        monkeypatch.setenv("X", value)
        status, report = nbval(root, "--require-built")
        assert status == expected, report


def test_nbval_without_a_build_runs_the_cells_and_says_that_it_did_not_compare(small_book):
    root = small_book("x = 0", "1 / x")
    status, report = nbval(root, "-n", "2")
    assert status == 1
    assert "1 failed, 1 passed" in report
    assert "ZeroDivisionError" in report
    assert "NOT COMPARED: book/chapter.md" in report
    status, report = nbval(root, "--require-built")
    assert (status, "no outputs to compare" in report) == (2, True), report


def test_lint_sees_inside_cells_and_mends_their_layout(small_book):
    root = small_book("x=1", "print(x)")
    page = root / "book/chapter.md"
    before = page.read_text()
    assert not lint_chapters(root, [page])
    assert lint_chapters(root, [page], reformat=True)
    assert page.read_text() == before.replace("x=1", "x = 1")
    assert not lint_chapters(small_book("print(unknown)"), [page])
