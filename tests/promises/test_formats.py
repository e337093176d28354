"""The second promise, for the saved forecasts and the JSON of version 1.

``formats-1`` holds made-up prices, and what the commands below write at 18703c4. Those files never
change.
"""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from tailquant import cli
from tailquant.readers.forecasts import read_forecasts

STORED = Path(__file__).parent / "formats-1"
PAGE = Path(__file__).parents[2] / "book/appendix/formats.md"
COMPARE = "compare prices.csv --level 0.05 --window 120 --model hs "
COMMANDS = {
    "compare-returns": COMPARE + "--weights A=0.6,B=0.4 --position 1000 --model ewma-qr",
    "compare-pnl": COMPARE + "--column A --changes --horizon 5",
    "backtest-returns": "backtest returns.csv --level 0.05 --simulations 100",
    "backtest-pnl": "backtest pnl.csv --level 0.05 --simulations 100",
}
# Words may change, and so may a p-value or a choice that comes from a simulation.
FREE = {"verdict", "warnings", "notes", "note", "tailquant", "p_value", "reject", "z2", "residuals"}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="ascii"))


def assert_keeps(now, then, key=None):
    if isinstance(then, dict):
        for field, value in then.items():
            assert field in now, f"{field} is gone"
            assert_keeps(now[field], value, field)
    elif key in FREE:
        assert type(now) is type(then), key
    elif isinstance(then, list):
        assert len(now) == len(then), key
        for new, old in zip(now, then, strict=True):
            assert_keeps(new, old, key)
    else:
        assert now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then), key


@pytest.mark.parametrize("now", [{}, {"a": [{"b": -1.0}]}, {"a": []}, {"a": [{"b": None}]}])
def test_a_changed_field_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_keeps(now, {"a": [{"b": 1.0}]})


@pytest.mark.parametrize("name", COMMANDS)
def test_the_json_keeps_every_field_and_the_csv_every_column(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(STORED)
    command, kind = name.split("-")
    save = ["--save", str(tmp_path / "saved.csv")] if command == "compare" else []
    assert cli.main([*COMMANDS[name].split(), "--json", *save]) == 0
    assert_keeps(json.loads(capsys.readouterr().out), stored(name))
    if save:
        pd.testing.assert_frame_equal(pd.read_csv(save[1]), pd.read_csv(f"{kind}.csv"))


@pytest.mark.parametrize("kind", ["returns", "pnl"])
def test_a_saved_file_opens_whole(kind):
    path = STORED / f"{kind}.csv"
    table, file = pd.read_csv(path, index_col=0, dtype=object).map(float), read_forecasts(path)
    read = pd.concat([file.returns, file.forecasts, *file.shortfalls.values()], axis=1, sort=True)
    assert sorted(read.to_numpy().T.tolist()) == sorted(
        table.drop(columns=["level", "horizon"]).to_numpy().T.tolist()
    )
    assert (file.level, file.horizon) == tuple(table[["level", "horizon"]].iloc[0])


def test_the_page_documents_every_field():
    def fields(value):
        if isinstance(value, dict):
            inner = (fields(item) for key, item in value.items() if key != "options")
            return set(value).union(*inner)
        return set().union(*map(fields, value)) if isinstance(value, list) else set()

    documented = set(re.findall(r"`(\w+)`", PAGE.read_text(encoding="utf-8")))
    assert fields([stored(name) for name in COMMANDS]) - documented == set()
