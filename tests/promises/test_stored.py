"""The second promise: what a release stored still opens, whole.

Each release's ``stored`` folder holds files in its formats and, in the CSV files at the top, what
its own code read from them. The numbers are made up. These files never change.
"""

import csv
import hashlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailquant as tq
from tailquant import cli
from tailquant.data import _location, study_files
from tailquant.replication import claims, entries
from tailquant.studies import recorded, scorecard

HERE = Path(__file__).parent


@pytest.fixture
def stored(request, tmp_path, monkeypatch):
    """Put the stored files where an installed package has its own."""
    release = getattr(request, "param", "2821991")
    folder = shutil.copytree(HERE / release / "stored", tmp_path / "_data")
    (folder / "bundled").mkdir()
    monkeypatch.setattr(_location, "_PACKAGE", tmp_path)
    monkeypatch.setenv("TAILQUANT_DATA", str(folder / "cache"))
    monkeypatch.setenv("TAILQUANT_MIRROR", "no host, so that nothing can be fetched")
    return folder


def test_a_results_file_and_a_published_pair_give_the_same_ledger(stored):
    then = pd.read_csv(stored / "ledger.csv").fillna({"note": ""})
    pd.testing.assert_frame_equal(tq.ledger("alvik"), then, check_dtype=False)


@pytest.mark.parametrize("stored", ["18703c4"], indirect=True)
@pytest.mark.parametrize(
    ("name", "read"), [("ledger", tq.ledger), ("entries", entries), ("claims", claims)]
)
def test_a_commentary_with_claims_and_causes_is_read_whole(stored, name, read):
    then = pd.read_csv(stored / f"{name}.csv", dtype=str, keep_default_na=False)
    now = read("alvik")[then.columns].to_csv(index=False)
    assert now == then.to_csv(index=False)


def test_unprinted_results_and_errata_are_kept(stored):
    assert recorded("alvik", "Re-run").loc["Loss"].to_dict() == {"5%": 1.7, "1%": np.inf}
    text = scorecard.errata("alvik")
    for part in ("Made up (2000), Section 3: A sign", "has a minus", "Out of sample", "misprint"):
        assert part in text


def test_a_cache_folder_is_read(stored):
    assert study_files.sp500()["Close"].tolist() == [11, 13]
    assert study_files.caviar_returns().iloc[0].to_dict() == {"GM": 1.5, "IBM": -2, "SP500": 0.25}


def test_a_cache_folder_is_not_fetched_again(stored, monkeypatch, capsys):
    monkeypatch.setenv("TAILQUANT_MIRROR", "http://127.0.0.1")
    monkeypatch.setattr("requests.Session.get", lambda *_, **__: pytest.fail("it asked for a file"))
    assert cli.main(["download", "engle-manganelli"]) == 0
    assert "Fetched 0 files; 2 were already" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("folders", "checksum"),
    [
        (
            "caviar etfs fundamentals futures index members sectors- stocks vstoxx",
            "48e3d88843dc10132052fd4dd47ee3e9a2d1c280121a4107ee9b6a15a79f83c5",
        ),
        ("havel world", "1be2ac68f97b5066a0571786ecde5e25f97d2d450016a47461860393d9220f7c"),
    ],
    ids=["2821991", "18703c4"],
)
def test_every_cached_file_keeps_its_name_and_checksum(folders, checksum):
    with (_location.data_folder() / "manifest.csv").open(encoding="utf-8") as file:
        rows = [row["file"] + row["sha256"] for row in csv.DictReader(file)]
    released = sorted(row for row in rows if row.startswith(tuple(folders.split())))
    assert hashlib.sha256("".join(released).encode()).hexdigest() == checksum
