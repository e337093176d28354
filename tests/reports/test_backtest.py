import json
import re

import numpy as np
import pandas as pd
import pytest

import tailquant as tq
from tailquant import cli
from tailquant.reports.document import p_value


@pytest.fixture
def run(tmp_path, capsys):
    def run(var, *flags):
        returns = np.where(np.arange(1043) % 63 == 5, -3.0, 0.5)  # 17 violations of a VaR of 2
        days = pd.bdate_range("2020", periods=1043, name="date")
        pd.DataFrame({"return": returns, **var}, days).to_csv(tmp_path / "var.csv")
        status = cli.main(["backtest", str(tmp_path / "var.csv"), "--simulations", "0", *flags])
        return status, *(" ".join(text.split()) for text in capsys.readouterr())

    return run


@pytest.mark.parametrize(("var", "convention"), [(-2, "signed quantiles"), (2, "positive losses")])
def test_either_convention_gives_the_published_pof(run, var, convention):
    status, out, err = run({"VaR": var}, "--level", "0.01")
    assert (status, err) == (0, "")
    assert "1,043 rows, 2020-01-01 to" in out
    assert f"Took the column 'VaR' as {convention}" in out
    assert "Count of violations (Kupiec) 3.51 0.061 passes" in out


def test_each_column_has_its_own_convention(run):
    _, out, _ = run({"VaR a": -2, "VaR b": 4}, "--level", "0.01", "--simulations", "19")
    assert "All 2 VaR columns" in out
    assert "Violations: 17 in" in out
    assert "Violations: 0 in" in out
    assert "not defined: no violation" in out
    assert "from 19 simulations" in out


def test_a_confidence_level_is_caught(run):
    status, _, err = run({"VaR": -2}, "--level", "0.99")
    assert status == 2
    assert "give --level 0.01" in err
    assert "SHORT position" in run({"VaR": 2}, "--level", "0.99")[1]


def test_mixed_signs_need_the_option(run):
    mixed = {"VaR": np.where(np.arange(1043) < 500, 2, -2)}
    assert "Give --sign quantile" in run(mixed, "--level", "0.05")[2]
    assert "as positive losses" in run(mixed, "--level", "0.05", "--sign", "loss")[1]


def test_a_forced_wrong_sign_gets_a_warning(run):
    _, out, _ = run({"VaR": 2}, "--level", "0.01", "--sign", "quantile")
    assert out.count("Warning: level=0.01 is the left tail") == 1


@pytest.mark.parametrize("name", ["riskmetrics", "har-qr", "hs"])
def test_only_a_misdated_var_gets_that_warning(name, tmp_path, capsys):
    returns = tq.data.returns("XOM")["2000":"2010"]
    var = tq.rolling_forecast(tq.model(name, 0.05), returns, refit=500)
    path = tmp_path / "var.csv"
    for shift in (0, -1) if name == "riskmetrics" else (0,):
        pd.DataFrame({"return": returns, "VaR": var.shift(shift)}).dropna().to_csv(path)
        assert cli.main(["backtest", str(path), "--level", "0.05", "--simulations", "0"]) == 0
        assert ("very days" in capsys.readouterr().out) == (shift == -1)


@pytest.fixture
def record(tmp_path, capsys):
    def record(columns, *flags, level="0.01"):
        days = pd.bdate_range("2020", periods=len(next(iter(columns.values()))), name="date")
        pd.DataFrame(columns, days).to_csv(tmp_path / "var.csv")
        command = ["backtest", str(tmp_path / "var.csv"), "--level", level, "--json"]
        assert cli.main([*command, "--simulations", "0", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return record


LOSSES = np.random.default_rng(0).uniform(-1, 1, 600)
LOSSES[-250::25] = 3 + np.arange(10)


@pytest.mark.parametrize(
    ("flags", "level"), [([], "0.01"), (["--sign", "loss"], "0.01"), ([], "0.99")]
)
def test_a_column_of_losses_is_tested_on_its_own_tail(record, flags, level):
    found = record({"Actual Loss": LOSSES, "VaR": 2.5}, *flags, level=level)
    (model,) = found["models"]
    assert model["basel"] == {"days": 250, "violations": 10, "zone": "red"}
    assert model["worst"][0] == {"date": "2022-03-16", "outcome": -12, "var": -2.5, "excess": 9.5}
    assert "is red" in found["verdict"][1]


@pytest.mark.parametrize(("recent", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow")])
def test_the_zone_counts_only_the_last_250_days(record, recent, zone):
    returns = np.abs(LOSSES)
    returns[:30], returns[-recent:] = -3, -3
    found = record({"return": returns, "VaR": -2})
    assert f"last 250 days is {zone}, with {recent} violations" in found["verdict"][1]
    assert "too many violations, which also come in runs" in found["verdict"][0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shortfall_is_tested_in_either_convention(record, sign):
    returns = np.random.default_rng(1).standard_t(3, 4000)
    columns = {"return": returns, "VaR": sign * 3.182, "VaR thin": sign * 3.182}
    found = record(columns | {"ES": sign * 5.04, "ES thin": 3.8}, level="0.025")
    right, thin = ({t["test"]: t["reject"] for t in m["es"]["tests"]} for m in found["models"])
    assert (right["z1"], thin["z1"]) == (False, True)
    assert "'ES thin'" in found["verdict"][2]


@pytest.mark.parametrize(
    ("heading", "value", "cause"),
    [("ES", -1.0, "VaR"), ("ES", -0.03, "different units"), ("ES 97.5%", -3.0, "another level")],
)
def test_an_unsound_shortfall_is_named_and_the_var_still_tested(record, heading, value, cause):
    found = record({"return": -LOSSES, "VaR": -2.5, heading: value})
    assert (found["models"][0]["es"], found["models"][0]["violations"]) == (None, 10)
    assert cause in next(w for w in found["warnings"] if w.startswith("Did not test the ES"))


def test_a_heading_with_another_level_gets_a_warning(record):
    warnings = record({"return": -LOSSES, "VaR 99%": 2.5, "VaR 95%": 2})["warnings"]
    assert ["'VaR 95%'" in w for w in warnings if "another level" in w] == [True]


def test_no_row_contradicts_itself(run):
    """A yellow light has a small p-value and does not reject, so it is no row of the table."""
    _, out, _ = run({"VaR": -2}, "--level", "0.009")
    rows = re.findall(r"<?(\d\.\d{3}) (rejects|passes)", out)
    assert len(rows) >= 8
    assert all((float(p) <= 0.05) == (outcome == "rejects") for p, outcome in rows)
    assert [p_value(p) for p in (0.05, 0.0502)] == ["0.050", "0.051"]


def test_a_verdict_explains_a_zone_that_seems_to_disagree_and_points_to_warnings(record):
    returns = np.abs(LOSSES)
    returns[:30] = -3
    first, second = record({"return": returns, "VaR": -2})["verdict"]
    assert first.startswith("Subject to the warning, the VaR in 'VaR' fails")
    assert second.endswith(
        "green, with 0 violations; it asks only whether those days had too many."
    )


def test_a_joint_verdict_names_the_worst_first(record):
    columns = {"return": -LOSSES, "VaR a": 20, "VaR b": 2.5, "VaR c": 20, "VaR d": 7.5}
    zones = record(columns)["verdict"][1]
    assert zones.endswith("is red for 'VaR b'; yellow for 'VaR d'; green for the rest.")


@pytest.mark.parametrize("flags", [[], ["--horizon", "10"]])
@pytest.mark.parametrize(
    ("heading", "days", "rows"),
    [("10d return", 10, 60), ("return", 10, 600), ("P&L", 5, 600), ("return", 2, 600)],
)
def test_outcomes_that_are_sums_already_are_refused(tmp_path, capsys, heading, days, rows, flags):
    sums = tq.data.returns("SP500")["2003":].rolling(days).sum().dropna().iloc[:rows]
    sums.to_frame(heading).assign(VaR=-7).to_csv(tmp_path / "var.csv")
    assert cli.main(["backtest", str(tmp_path / "var.csv"), "--level", "0.01", *flags]) == 2
    assert f"already sums of {days} days" in capsys.readouterr().err


def test_sums_that_do_not_overlap_are_tested_as_they_stand(tmp_path, capsys):
    sums = tq.data.returns("SP500")["2003":].rolling(10).sum().dropna().iloc[::10]
    sums.to_frame("10-day return").assign(VaR=-7).to_csv(tmp_path / "var.csv")
    command = ["backtest", str(tmp_path / "var.csv"), "--level", "0.01", "--json"]
    assert cli.main([*command, "--horizon", "10"]) == 2
    assert cli.main(command) == 0
    assert json.loads(capsys.readouterr().out)["models"][0]["violations"] == (sums < -7).sum()
