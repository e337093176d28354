import pandas as pd
import pytest

import tailquant as tq
from tailquant.readers.forecasts import read_forecasts
from tailquant.readers.options import Options

RETURNS = tq.data.returns("SP500")["2019-01"].round(3).rename("return")


@pytest.fixture
def read(tmp_path):
    def read(labels, headings, **options):
        """The first label's VaR is -1, the second's -2, and so on."""
        parts = {x: RETURNS.to_frame().assign(VaR=-i) for i, x in enumerate(labels, 1)}
        table = pd.concat(parts, names=headings).reset_index(headings)
        table[["VaR", "return", *headings]].to_csv(tmp_path / "var.csv")
        return read_forecasts(tmp_path / "var.csv", options=Options(**options))

    return read


@pytest.mark.parametrize("heading", ["model", "Desk", "VaR method"])
def test_the_user_chooses_among_stacked_labels(read, heading):
    stack = ["wide", "narrow", "mid"], [heading]
    with pytest.raises(ValueError, match=f"{heading}.*'narrow'.*--ticker wide") as refusal:
        read(*stack)
    assert "--repeated" not in str(refusal.value)
    assert read(*stack, ticker="Narrow").forecasts["VaR"].tolist() == [-2] * len(RETURNS)
    assert "--ticker wide" in " ".join(read(*stack, repeated="last").warnings)


def test_a_stray_label_does_not_hide_the_others(read, tmp_path):
    read(["wide", "narrow"], ["model"], ticker="wide")
    file = tmp_path / "var.csv"
    file.write_text(file.read_text().replace("wide", "wide.", 1))
    assert len(read_forecasts(file, options=Options(ticker="narrow")).returns) == len(RETURNS)


def test_a_label_may_be_a_number(read):
    with pytest.raises(ValueError, match=r"'window'.*--ticker 250"):
        read([250, 500], ["window"])
    assert read([250, 500], ["window"], ticker="500").forecasts["VaR"].iloc[0] == -2


def test_two_columns_of_labels_are_chosen_in_turn(read):
    stack = [(asset, model) for asset in ("AAA", "BBB") for model in ("hs", "qr")], ["tic", "model"]
    with pytest.raises(ValueError, match="--ticker BBB,hs"):
        read(*stack, ticker="BBB")
    assert read(*stack, ticker="BBB,hs").forecasts["VaR"].iloc[0] == -3


@pytest.mark.parametrize(("times", "heading"), [(["10:00", "15:00"], "At"), ([1000, 1500], "Time")])
def test_a_time_of_day_is_no_label(tmp_path, times, heading):
    prices = pd.concat({t: 100 + i + RETURNS for i, t in enumerate(times)}, names=[heading])
    prices.rename("Close").swaplevel().to_csv(tmp_path / "prices.csv")
    with pytest.raises(ValueError, match="--repeated last"):
        tq.read_prices(tmp_path / "prices.csv")
