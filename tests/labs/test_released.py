"""The second promise, for the labs: a class that began on 18703c4 can be marked on this release.

That release dealt the seats and wrote the first student's notebooks. Their blanks hold its model
answers. They are kept as .json, so that no tool reformats them, and they never change.
"""

import shutil
from pathlib import Path

import nbformat
import pytest

from book._tools.labs import lab_sources, marking
from book._tools.labs.roster import Student, seat
from book._tools.labs.sheets import read_seats
from book._tools.labs.source import Lab

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/promises/18703c4/stored/labs"
NOTEBOOKS = sorted(STORED.glob("handed-in/*.json"))


@pytest.fixture(scope="module")
def labs():
    return [Lab(source) for source in lab_sources(ROOT)]


def test_each_student_keeps_their_seat():
    seats = read_seats(STORED / "key")
    students = [Student("Student A", "s1"), Student("Student É", "")]
    assert [seats[student.code]["name"] for student in students] == ["Student A", "Student É"]
    again = seat([Student("Newcomer", ""), *students], {k: v["seat"] for k, v in seats.items()})
    assert [again[student] for student in students] == [row["seat"] for row in seats.values()]


def test_every_notebook_is_known_with_its_steps_and_its_variant(labs, tmp_path, monkeypatch):
    def defined(code, lab, seconds):
        return {s: "passes." if f"def {s}(" in "".join(code) else "is missing." for s in lab.steps}

    monkeypatch.setattr(marking, "_verdicts", defined)
    for path in NOTEBOOKS:
        shutil.copy(path, tmp_path / f"{path.stem}.ipynb")
    rows = marking.mark_folder(tmp_path, labs, STORED / "key", 120)
    assert len(NOTEBOOKS) == 15
    for path, row in zip(NOTEBOOKS, rows, strict=False):
        checks = [c for c in nbformat.read(path, 4).cells if c.source.startswith("check(")]
        assert (row["lab"], row["name"], row["notes"]) == (path.stem, "Student A", "")
        assert (row["passed"], row["steps"]) == (len(checks), len(checks))


def test_a_notebook_runs_and_gets_full_marks(labs, tmp_path):
    shutil.copy(NOTEBOOKS[1], tmp_path / "work.ipynb")
    row = marking.mark_folder(tmp_path, labs, STORED / "key", 120)[0]
    assert (row["passed"], row["steps"], row["answer"]) == (5, 5, "An answer.")
