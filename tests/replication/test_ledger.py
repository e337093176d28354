"""The ledger and ``tailquant replicate``, on a made-up study that borrows a real one's name."""

import os
import sys
from math import nan
from types import SimpleNamespace

import pandas as pd
import pytest

from tailquant import cli
from tailquant._study_names import STUDIES
from tailquant.replication import (
    Results,
    claims,
    entries,
    published,
    reading,
    recorded,
    replicate,
    scorecard,
    side_by_side,
    study_cache,
    tally,
)
from tailquant.replication import results as results_module
from tailquant.replication.ledger import audit, ledger

PRINTED = """table,row,column,kind,printed
Table 1,Loss,5%,number,1.250
Table 1,Loss,1%,number,0.40
Table 1,Days,5%,count,25000
Table 1,NA,5%,p-value,<0.001
Table 1,Fund,5%,number,3.0
"""
COMMENTARY = """title = "Someone (2000)"
[tables]
"Table 1" = "Losses"
"Table 2" = "Funds"
"Re-run" = "Out of sample"
[[untestable]]
table = "Table 2"
text = "The funds are not public."
[[untestable]]
table = "Table 1"
row = "Fund"
text = "Nor is this one."
[[notes]]
table = "Table 1"
row = ["Lo*"]
text = "Cause unknown."
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A study whose results are ``study.values``, recorded once."""
    folder = tmp_path / "data"
    (folder / "published").mkdir(parents=True)
    (folder / "published/alvik.csv").write_text(PRINTED)
    (folder / "published/alvik.toml").write_text(COMMENTARY)
    values = {
        ("Table 1", "Loss", "5%", "as run"): 1.25099,
        ("Table 1", "Loss", "5%", "as written"): 2.0,
        ("Table 1", "Loss", "1%", ""): 0.415,
        ("Table 1", "Days", "5%", ""): 25000,
        ("Table 1", "NA", "5%", ""): 1e-30,
        ("Re-run", "Loss", "5%", ""): 1.7,
    }

    def run():
        results = Results("made up")
        for (*cell, variant), value in values.items():
            results.add(*cell, value, variant=variant)
        return results

    monkeypatch.setitem(sys.modules, "tailquant.studies.alvik", SimpleNamespace(replicate=run))
    for module in (published, results_module, replicate):
        monkeypatch.setattr(module, "data_folder", lambda: state.folder)
    monkeypatch.setattr("tailquant._study_names.STUDIES", ("alvik",))
    monkeypatch.setattr(study_cache, "manifest", list)
    state = SimpleNamespace(values=values, folder=folder, file=folder / "results/alvik.csv")
    assert cli.main(["replicate"]) == 0
    return state


def test_the_ledger(study, monkeypatch):
    table = ledger()
    assert list(table) == ["study", "item", "sample", "published", "ours", "verdict", "note"]
    assert table[["item", "verdict", "note"]].to_numpy().tolist() == [
        ["Table 1 | Loss | 5% [as run]", "matched", ""],
        ["Table 1 | Loss | 5% [as written]", "differs", "Cause unknown."],
        ["Table 1 | Loss | 1%", "close", ""],
        ["Table 1 | Days | 5%", "matched", ""],
        ["Table 1 | NA | 5%", "matched", ""],
        ["Table 1 | Fund | 5%", "untestable", "Nor is this one."],
        ["Table 2", "untestable", "The funds are not public."],
    ]
    assert table.loc[2, ["sample", "published", "ours"]].tolist() == ["made up", 0.4, 0.415]
    with pytest.raises(ValueError, match="no study 'alvick'"):
        ledger("alvick")
    monkeypatch.setattr("tailquant._study_names.STUDIES", ("alvik", "havel"))
    with pytest.raises(FileNotFoundError, match="tailquant replicate havel"):
        ledger()


def test_tables_for_a_chapter(study):
    assert tally(entries()).to_numpy().tolist() == [[3, 1, 0, 1], [0, 0, 0, 1]]
    assert recorded("alvik", "Re-run").to_dict() == {"5%": {"Loss": 1.7}}
    wide = side_by_side("alvik", "Table 1")
    assert wide.loc["Loss"].tolist() == ["1.250", "1.251\u00a0✓", "0.40", "0.41\u00a0≈"]
    assert list(wide.index) == ["Loss", "Days", "NA", "Fund"]
    tall = side_by_side("alvik", "Table 1", "as written", stack=True)
    assert tall["5%"].to_dict() == {("Loss", "printed"): "1.250", ("Loss", "ours"): "2.000\u00a0✗"}
    with pytest.raises(ValueError, match=r"No table 'Table 9'.*Re-run"):
        recorded("alvik", "Table 9")


def test_check_allows_the_noise_of_another_machine(study, capsys):
    study.values["Table 1", "Loss", "1%", ""] *= 1 + 5e-5
    study.values["Table 1", "NA", "5%", ""] *= 3
    assert cli.main(["replicate", "--check"]) == 0
    assert "3 matched, 1 close, 0 differs, 2 untestable; as recorded" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (("Table 1", "Loss", "1%", ""), 0.4151, "recorded 0.415, now 0.4151"),
        (("Table 1", "Loss", "1%", ""), float("nan"), "now nan"),
        (("Table 1", "Loss", "1%", ""), None, "printed, but not computed"),
        (("Table 1", "Days", "5%", ""), 25001, "recorded 25000, now 25001"),
        (("Table 1", "Loss", "5%", "as run"), 1.25101, "the verdict"),
        (("Table 1", "Loss", "5%", "as written"), 1.25, "stale note"),
        (("Table 1", "Loss", "2%", ""), 1.0, "not a cell of that printed table"),
        (("Table 1", "Fund", "5%", ""), 3.0, "nothing is untestable there"),
        (("Re-run", "Loss", "5%", ""), 1.8, "recorded 1.7, now 1.8"),
        (("Re-run", "Loss", "5%", ""), None, "no longer computed"),
        (("Re-run", "Loss", "1%", ""), 1.0, "computed, but not recorded"),
        (("Other", "Loss", "1%", ""), 1.0, "Other: has no caption"),
    ],
)
def test_a_changed_result_fails_the_check(study, capsys, key, value, message):
    before = study.file.read_bytes()
    study.values[key] = value
    if value is None:
        del study.values[key]
    assert cli.main(["replicate", "alvik", "--check"]) == 1
    assert message in capsys.readouterr().out
    assert study.file.read_bytes() == before


def test_an_unexplained_gap_fails_but_the_run_is_kept(study, capsys):
    study.values["Table 1", "Days", "5%", ""] = 7
    assert cli.main(["replicate"]) == 1
    assert "printed 25000, ours 7, and no note says why" in capsys.readouterr().out
    assert ledger().loc[3, "ours"] == 7
    assert cli.main(["replicate", "--check"]) == 1


def test_a_forgotten_cell_is_an_error(study):
    del study.values["Table 1", "Days", "5%", ""]
    assert cli.main(["replicate"]) == 1
    with pytest.raises(ValueError, match=r"no result for 1 printed cells .*Days"):
        ledger()


@pytest.mark.parametrize(
    ("file", "extra", "message"),
    [
        ("published/alvik.csv", "Table 1,Loss,5%,number,1", "entered twice"),
        (
            "published/alvik.csv",
            "Table 1,New,5%,number,1.2.3",
            "Table 1 | New | 5%: Write a number",
        ),
        ("published/alvik.toml", "rows = 'x'", "not a valid commentary"),
        ("results/alvik.csv", "<<<<<<< HEAD", "is damaged"),
    ],
)
def test_a_damaged_file_is_named(study, capsys, file, extra, message):
    with (study.folder / file).open("a") as stream:
        print(extra, file=stream)
    assert cli.main(["replicate", "--check"]) == 1
    assert message in capsys.readouterr().out


def test_a_crash_keeps_the_record(study, capsys):
    before = study.file.read_bytes()
    study.values["Re-run", "Loss", "5%", ""] = "text"
    assert cli.main(["replicate"]) == 1
    assert "must be a number, not 'text'" in capsys.readouterr().out
    assert study.file.read_bytes() == before


def test_an_installed_package_is_not_written_to(study, tmp_path, monkeypatch):
    before = study.file.read_bytes()
    study.folder = study.folder.rename(tmp_path / "_data")
    monkeypatch.chdir(tmp_path)
    study.values["Re-run", "Loss", "5%", ""] = 9.5
    assert cli.main(["replicate"]) == 0
    assert (tmp_path / "_data/results/alvik.csv").read_bytes() == before
    assert "9.5" in (tmp_path / "tailquant-results/alvik.csv").read_text()


def test_without_the_data_it_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TAILQUANT_DATA", str(tmp_path))
    monkeypatch.setattr("tailquant._study_names.STUDIES", ("alvik",))
    assert cli.main(["replicate", "--check"]) == 2
    assert "Run `tailquant download alvik`" in capsys.readouterr().err


def test_studies_run_in_other_processes_and_one_crash_spares_the_rest():
    jobs = {"a": lambda: os.getpid(), "b": lambda: 1 / 0, "c": lambda: os.getpid()}
    runs = {run.study: run for run in replicate.run_all(jobs)}
    assert "ZeroDivisionError" in runs["b"].crash
    assert {runs["a"].results, runs["c"].results}.isdisjoint({None, os.getpid()})


def test_each_study_has_a_new_process_and_a_dead_one_spares_the_rest():
    jobs = {"dies": lambda: os._exit(1)} | dict.fromkeys("abc", lambda: os.getpid())
    runs = {run.study: run for run in replicate.run_all(jobs)}
    assert "terminated" in runs.pop("dies").crash
    assert len({run.results for run in runs.values()} - {None}) == 3


def test_results_join_tuple_labels_skip_blanks_and_refuse_repeats():
    results = Results("made up")
    results.add_table("T", pd.DataFrame({("1%", "POF"): [True, None]}, index=[2008, 2010]))
    assert results.frame().to_numpy().tolist() == [["T", "2008", "1%, POF", "", "made up", 1.0]]
    with pytest.raises(ValueError, match="has a result already"):
        results.add("T", 2008, "1%, POF", 0)


@pytest.mark.parametrize("name", STUDIES)
def test_each_shipped_ledger_is_complete(name):
    assert audit(name, results_module.read_results(name))[1] == []


CLAIM = """
[[claims]]
text = "The model wins."
where = "Section 5"
verdict = "reversed"
finding = "Out of sample its loss is {after:.1f}, against {before:.2f}."
results.after = { table = "Re-run", row = "Loss", column = "5%", above = "before", below = 2 }
results.before = { table = "Table 1", row = "Loss", column = "5%", variant = "as run" }
"""


def comment(study, text):
    (study.folder / "published/alvik.toml").write_text(text)


def test_a_claim_quotes_the_record(study):
    comment(study, COMMENTARY + CLAIM)
    assert claims()["finding"].tolist() == ["Out of sample its loss is 1.7, against 1.25."]
    assert "**Reversed.** Out of sample" in scorecard.headlines("alvik")
    assert cli.main(["replicate", "--check"]) == 0


@pytest.mark.parametrize(
    ("value", "fault"), [(1.2, "above 1.25"), (2.5, "below 2"), (nan, "above")]
)
def test_recording_again_cannot_save_a_claim_that_has_turned(study, capsys, value, fault):
    comment(study, COMMENTARY + CLAIM)
    study.values["Re-run", "Loss", "5%", ""] = value
    assert cli.main(["replicate"]) == cli.main(["replicate", "--check"]) == 1
    assert f"after must be {fault}" in capsys.readouterr().out
    with pytest.raises(ValueError, match="Judge it again"):
        claims()


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (', above = "before", below = 2', "", "nothing could overturn"),
        ('table = "Re-run", row', 'table = "Rerun", row', "not computed"),
        ("{before:", "{earlier:", "no result named 'earlier'"),
        ('"reversed"', '"wrong"', "must be one of reproduced"),
    ],
)
def test_a_claim_must_be_tied_to_results(study, old, new, fault):
    comment(study, COMMENTARY + CLAIM.replace(old, new))
    with pytest.raises(ValueError, match=fault):
        claims()


def test_both_readings_count_each_cell_once_and_in_one_group(study):
    apart = '[[apart]]\ntable = "Table 1"\nrow = "Days"\nreason = "trivial"\ntext = "A size."\n'
    comment(
        study, COMMENTARY.replace('text = "The funds', 'numbers = 30\ntext = "The funds') + apart
    )
    for name, verdict in (("as run", "matched"), ("as written", "differs")):
        cells = reading(entries(), name)
        assert cells["verdict"].iloc[0] == verdict
        counts = cells.groupby("group")["numbers"].sum().to_dict()
        assert counts == {"numbers": 2, "decisions": 1, "trivial": 1, "untestable": 31}


def test_a_note_says_how_well_its_cause_is_known(study):
    comment(study, COMMENTARY.replace('text = "Cause unknown."', 'cause = "guess"\ntext = "Luck."'))
    assert ledger().query("verdict == 'differs'")["note"].tolist() == ["A guess. Luck."]
