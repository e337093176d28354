"""Every lab: its solutions pass, its starters and mistakes fail in words, and its key holds."""

import ast
import gzip
import json
import re
from functools import cache
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import pytest

import tailquant as tq
from book._tools.labs import lab_sources, write_starters
from book._tools.labs.checks import define, work
from book._tools.labs.labcheck import UNTOUCHED, diagnose
from book._tools.labs.notebooks import notebook, starter
from book._tools.labs.source import CAUTION, SEATS, Lab, role

ROOT = Path(__file__).parents[2]
LABS = [Lab(path) for path in lab_sources(ROOT)]
every_lab = pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.name)


@cache
def worked(lab, sample):
    return work(lab, getattr(lab, sample))


def as_stored(step):
    return json.loads(json.dumps(step.stored))


def test_each_week_of_the_plan_has_its_lab():
    plan = (ROOT / "book/appendix/instructors.md").read_text(encoding="utf-8")
    questions = re.findall(r"^\| \S+Week (\d+) .*\| (.*\?) \|$", plan, flags=re.M)
    titles = [lab.cells[0].source.splitlines()[0] for lab in LABS]
    assert titles == [f"# Lab {week}: {question}" for week, question in questions]
    assert [lab.week for lab in LABS] == list(range(1, 16))


@every_lab
def test_a_lab_has_steps_with_hints_that_fill_a_session(lab):
    text = "\n".join(cell.source for cell in notebook(lab, lab.default).cells)
    assert len(lab.steps) == text.count("<details>") == text.count("## Step ") == 5
    assert sum(map(int, re.findall(r"\((\d+) minutes\)", text))) == 90
    used = set(re.findall(r"\btq\.(\w+)", "\n".join(cell.source for cell in lab.cells)))
    assert used <= set(tq.__all__)


@every_lab
@pytest.mark.parametrize("sample", ["practice", "marking"])
def test_solutions_pass_and_mistakes_get_their_message(lab, sample):
    for name, step in worked(lab, sample).items():
        stored = as_stored(step)
        assert diagnose(step.solution, stored) is None, name
        assert step.wrong, name
        for function, message in step.wrong:
            assert message in (diagnose(function, stored) or "passes"), name


@every_lab
def test_starters_fail_as_untouched(lab):
    for name, step in worked(lab, "practice").items():
        function = define(starter(lab.steps[name]), name, step.solution.__globals__)
        assert UNTOUCHED in diagnose(function, as_stored(step)), name


@every_lab
def test_the_practice_numbers_earn_no_marks(lab):
    for name, step in worked(lab, "practice").items():
        assert step.stored["right"] != worked(lab, "marking")[name].stored["right"], name


@every_lab
def test_variants_are_distinct_and_not_the_checks(lab):
    assert len({repr(variant) for variant in lab.variants}) == len(lab.variants) == SEATS
    assert lab.default in lab.variants
    assert lab.practice not in lab.variants
    assert lab.marking not in lab.variants


@every_lab
def test_the_solved_notebook_runs_with_its_figures_and_the_model_answer_holds(lab, monkeypatch):
    shown, names = [], {}
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: (shown.append(plt.gcf().axes), plt.close("all")))
    with mpl.rc_context():
        for cell in lab.cells:
            if cell.cell_type == "code" and role(cell) != "check":
                exec(cell.source, names)
    assert shown
    assert all(shown)
    other = lab.numbers(next(v for v in lab.variants if v["START"] != lab.default["START"]))
    assert CAUTION not in other
    assert other != names["numbers"]


def test_a_model_answer_that_fails_is_flagged(tmp_path):
    source = lab_sources(ROOT)[1]
    path = tmp_path / source.name
    text = source.read_text(encoding="utf-8")
    path.write_text(text.replace("assert left.max()", "assert left.min()"), encoding="utf-8")
    lab = Lab(path)
    assert "dearer rules cover more" in lab.numbers(lab.default)[CAUTION]


def test_the_download_holds_no_solution_and_no_key(tmp_path):
    paths = write_starters(ROOT, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} - {p.name for p in paths} == {
        "checks",
        "labcheck.py",
    }
    for lab, path in zip(LABS, paths, strict=True):
        content = nbformat.read(path, as_version=4)
        nbformat.validate(content)
        text = "\n".join(cell.source for cell in content.cells)
        text += gzip.decompress((tmp_path / "checks" / f"{lab.name}.json.gz").read_bytes()).decode()
        assert not re.search(r"Model answer|numbers = |Check\(|# given", text)
        for name, solution in lab.steps.items():
            ast.parse(blank := starter(solution))
            hidden = [
                line.strip()
                for line in solution.splitlines()
                if line.removesuffix("  # given") not in blank.splitlines()
            ]
            assert hidden, name
            assert not [line for line in hidden if len(line) > 12 and line in text], name
