import numpy as np
import pandas as pd
import pytest

import tailquant as tq

BARS = tq.data.ohlc("SPY")["2011":].round(4)
SPOILT = BARS["2012-03":"2012-05"].index


def read(tmp_path, table, **options):
    table.to_csv(tmp_path / "bars.csv")
    return tq.read_ohlc(tmp_path / "bars.csv", **options)


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert list(found) == ["open", "high", "low", "close"]


@pytest.mark.parametrize(
    "headings",
    [
        ["Open", "High", "Low", "Close"],
        ["Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie"],
        ["Eröffnung", "Hoch", "Tief", "Schlusskurs"],
        ["PX_OPEN", "PX_HIGH", "PX_LOW", "PX_LAST"],
        ["Open", "High", "Low", "Price"],
    ],
)
def test_a_sound_file_reads_without_a_warning(tmp_path, headings):
    table = BARS.set_axis(headings, axis=1).assign(**{"Open Interest": 5, "52 Week High": 999})
    same(read(tmp_path, table.iloc[::-1, ::-1]), BARS)


def test_an_adjusted_close_adjusts_the_other_three(tmp_path):
    quoted = BARS.mul(np.where(BARS.index < "2012", 2, 1), axis=0)
    same(read(tmp_path, quoted.assign(**{"Adj Close": BARS["close"]})), BARS)
    same(read(tmp_path, quoted.join(BARS.add_prefix("adj"))), BARS)


def test_one_of_several_tickers_is_read(tmp_path):
    both = pd.concat({"A": 3 * BARS, "B": BARS}, axis=1).swaplevel(axis=1)
    same(read(tmp_path, both, ticker="B"), BARS)
    with pytest.raises(ValueError, match="ticker"):
        read(tmp_path, both)


@pytest.mark.parametrize(
    ("spoil", "message", "spared"),
    [
        (lambda b: b.assign(open=0.0), "missing or not above zero on 64 days", 0),
        (lambda b: b.assign(high=np.nan), "missing or not above zero on 64 days", 0),
        (lambda b: b.assign(open=b.close, high=b.close, low=b.close), "high equals the low", 0),
        (lambda b: b.assign(high=0.999 * b.close), "outside the range", 0),
        (
            lambda b: b.assign(
                high=b[["open", "close"]].max(axis=1), low=b[["open", "close"]].min(axis=1)
            ),
            "only the open and the close",
            9,
        ),
    ],
)
def test_unsound_days_lose_their_range_and_keep_their_close(tmp_path, spoil, message, spared):
    table = BARS.copy()
    table.loc[SPOILT] = spoil(BARS.loc[SPOILT])
    with pytest.warns(tq.InputWarning, match=message):
        bars = read(tmp_path, table)
    ranges = tq.garman_klass(bars)
    np.testing.assert_allclose(bars["close"], BARS["close"])
    assert ranges[SPOILT[spared:]].isna().all()
    assert ranges.drop(SPOILT).notna().all()

    returns, model = 100 * np.log(bars["close"]).diff().dropna(), tq.model("pooled-qr", 0.01)
    with pytest.warns(tq.InputWarning, match="closes stood in"):
        ratio = model.fit(returns, ranges).fitted / model.fit(returns).fitted
    assert ratio[SPOILT].mean() > 0.9


def test_the_index_has_stale_opens_until_2006(tmp_path):
    with pytest.warns(tq.InputWarning, match="only repeats a close on .*to 2006-"):
        assert read(tmp_path, tq.data.ohlc("SP500")["2004":"2007"]).notna().all(axis=None)


def test_missing_days_are_reported(tmp_path):
    with pytest.warns(tq.InputWarning, match="from 2012-02-29 to 2012-06-01"):
        read(tmp_path, BARS.drop(SPOILT))


def test_a_file_of_closes_is_sent_to_read_prices(tmp_path):
    with pytest.raises(ValueError, match=r"open needs exactly one column.*read_prices"):
        read(tmp_path, BARS[["close"]])


INTRADAY = """Date,Open,High,Low,Close
2024-01-02 15:00,101,102,100.5,101.5
2024-01-02 10:00,100,108,92,101
2024-01-03 10:00,102,111,95,103
2024-01-03 10:00,102,111,95,103
2024-01-04 10:00,103,104,101,102
2024-01-04 15:00,102,,101,103
"""


def test_a_days_bars_are_joined(tmp_path):
    (tmp_path / "bars.csv").write_text(INTRADAY)
    with pytest.warns(tq.InputWarning, match=r"missing .* \(2024-01-04\)"):
        bars = tq.read_ohlc(tmp_path / "bars.csv", repeated="last")
    same(bars, [[100, 108, 92, 101.5], [102, 111, 95, 103], [np.nan, np.nan, np.nan, 103]])


@pytest.mark.parametrize(
    ("text", "repeated"), [(INTRADAY, "first"), (INTRADAY.replace("15:", "10:"), "last")]
)
def test_one_of_a_days_bars_never_stands_for_the_day(tmp_path, text, repeated):
    (tmp_path / "bars.csv").write_text(text)
    with pytest.warns(tq.InputWarning, match="Several rows give a range .*2024-01-02"):
        bars = tq.read_ohlc(tmp_path / "bars.csv", repeated=repeated)
    assert bars["high"].notna().tolist() == [False, True, False]


@pytest.mark.parametrize("heading", ["{side} {price}", "{price}_{side}", "{side}{price}"])
def test_the_bid_and_the_ask_keep_their_own_bars(tmp_path, heading):
    sides = {"Bid": BARS, "Ask": 1.001 * BARS}
    table = pd.DataFrame(
        {heading.format(side=s, price=p.title()): sides[s][p] for s in sides for p in BARS}
    )
    with pytest.raises(ValueError, match="--column"):
        read(tmp_path, table)
    for side, bars in sides.items():
        same(read(tmp_path, table, column=heading.format(side=side, price="Close")), bars)
