import numpy as np
import pandas as pd
import pytest

import tailquant as tq
from tailquant.readers.options import Options
from tailquant.readers.returns import Reading, read_returns

RETURNS = tq.data.returns("SP500")["2019"].round(4)
PRICES = 100 * np.exp(tq.data.large_stocks().loc["2019", ["JPM", "XOM"]].cumsum() / 100)


@pytest.fixture
def read(tmp_path):
    def read(columns, weights=None, options=None, **reading):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv")
        return read_returns(
            tmp_path / "data.csv", Reading(**reading), options or Options(), weights
        )

    return read


@pytest.mark.parametrize(
    ("heading", "scale", "measure", "units", "guessed"),
    [
        ("Mkt-RF", 1, "simple return", "percent", True),
        ("ret", 0.01, "simple return", "fraction", True),
        ("Log return (%)", 1, "log return", "percent", False),
        ("Daily P&L", 0.01, "profit", "money", False),
        ("Loss", -5000, "profit", "money", False),
    ],
)
def test_returns_and_profits_keep_their_units(read, heading, scale, measure, units, guessed):
    file = read({heading: scale * RETURNS})
    np.testing.assert_allclose(file.returns, abs(scale) * RETURNS)
    assert (file.measure, file.units, bool(file.warnings)) == (measure, units, guessed)


@pytest.mark.parametrize(
    ("values", "message", "answer", "expected"),
    [
        (0.2 * RETURNS, "--units percent", {"units": "percent"}, 0.2 * RETURNS),
        (900 * RETURNS, "--kind pnl", {"kind": "pnl"}, 900 * RETURNS),
        (RETURNS.cumsum() - 15, "--changes", {"changes": True}, RETURNS[1:]),
    ],
)
def test_what_is_unclear_is_asked(read, values, message, answer, expected):
    with pytest.raises(ValueError, match=message):
        read({"Desk": values})
    np.testing.assert_allclose(read({"Desk": values}, **answer).returns, expected, atol=1e-9)


def test_gross_returns_are_not_prices(read):
    with pytest.raises(ValueError, match="gross return"):
        read({"XY": 1 + RETURNS / 100})


def test_a_code_for_a_missing_return_is_no_crash(read):
    spoilt = {"Return %": RETURNS.mask(RETURNS.index == "2019-06-03", -99.99)}
    with pytest.raises(ValueError, match=r"-99.99.*missing return.*--invalid skip"):
        read(spoilt)
    assert read(spoilt, options=Options(invalid="skip")).returns.min() == RETURNS.min()


def test_faults_outside_the_dates_do_not_matter(read):
    prices = PRICES["JPM"].mask(PRICES.index.month == 2, -1)
    file = read({"Close": prices}, options=Options(start="2019-03", end="2019-06"))
    assert file.dates.equals(prices["2019-03":"2019-06"].index)
    assert file.warnings == ()


def test_a_portfolio_is_the_same_from_wide_long_or_returns(read):
    weights = {"XOM": 1.25, "JPM": -0.25}
    simple = 100 * PRICES.pct_change().iloc[1:]
    long = PRICES.melt(var_name="Ticker", value_name="Close", ignore_index=False)
    for table in (PRICES, long, simple):
        file = read(table, weights)
        np.testing.assert_allclose(file.returns, 1.25 * simple["XOM"] - 0.25 * simple["JPM"])


def test_one_assets_holiday_loses_no_move_of_the_other(read):
    file = read(PRICES.assign(JPM=PRICES["JPM"].drop(PRICES.index[50])), {"JPM": 0.5, "XOM": 0.6})
    growth = (1 + file.assets["XOM"] / 100).prod()
    assert growth == pytest.approx(PRICES["XOM"].iloc[-1] / PRICES["XOM"].iloc[0])
    assert "Left out 1 dates" in file.warnings[1]
    assert "add up to 1.1" in file.warnings[2]


def test_only_a_sound_range_is_used(read):
    bars = tq.data.ohlc("SPY").loc["2011"]
    np.testing.assert_allclose(read(bars).ranges, tq.garman_klass(bars)[1:])
    assert read(bars, no_range=True).ranges is None
    flat = read(bars.assign(high=bars["close"], low=bars["close"]))
    assert flat.ranges is None
    assert "sound on 0% of days" in flat.warnings[0]


@pytest.mark.parametrize(
    "heading",
    [
        *("10Y Yield (%)", "DGS10", "US 10Y", "Fed Funds Rate", "SOFR", "EURIBOR 3M", "YTM"),
        *("HY OAS", "Credit spread", "CDS 5Y (bp)", "Leitzins", "Bund %", "Yield Close"),
    ],
)
def test_a_column_that_is_no_price_is_sent_to_changes(read, tmp_path, heading):
    rates = {heading: PRICES["JPM"] / 25}
    assert "--changes" in read(rates).warnings[0]
    with pytest.warns(tq.InputWarning, match="changes=True"):
        tq.read_prices(tmp_path / "data.csv")
    assert read(rates, changes=True).warnings == ()


@pytest.mark.parametrize(
    "heading",
    ["Exchange rate", "Bond Close", "Floating Rate Fund", "10Y future", "3M Co"],
)
def test_a_price_that_sounds_like_a_rate_is_a_price(read, heading):
    assert read({heading: PRICES["JPM"]}).warnings == ()


@pytest.mark.parametrize("kind", ["returns", "log-returns", "pnl"])
def test_returns_on_three_calendars_give_what_their_prices_give(read, kind):
    days, rng = pd.date_range("2022-01-01", periods=200), np.random.default_rng(0)
    prices = pd.DataFrame(100 * np.exp(rng.normal(0, 0.02, (200, 3)).cumsum(0)), days, [*"ABC"])
    prices["B"] = prices["B"][days.day_of_week < 5]
    prices["C"] = prices["C"][~days.day_of_week.isin([4, 5])].iloc[10:-10]
    step = {
        "returns": lambda p: 100 * p.pct_change(),
        "log-returns": lambda p: 100 * np.log(p).diff(),
        "pnl": lambda p: p.diff(),
    }[kind]
    weights, units = {"A": 0.5, "B": 0.3, "C": 0.2}, None if kind == "pnl" else "percent"
    found = read(prices.apply(lambda p: step(p.dropna())), weights, kind=kind, units=units).returns
    expected = read(prices, weights, changes=kind == "pnl").returns
    pd.testing.assert_series_equal(found, expected[found.index[0] :], check_freq=False)
    assert len(found) >= len(expected) - 1


@pytest.mark.parametrize(
    ("amounts", "advice"),
    [
        ((600_000, 400_000), '"JPM=60%,XOM=40%" --position 1000000$'),
        ((5000, -5000), '"JPM=50%,XOM=-50%" --position 10000$'),
        ((130, -30), '"JPM=130%,XOM=-30%"$'),
    ],
)
def test_amounts_are_not_taken_for_shares(read, amounts, advice):
    with pytest.raises(ValueError, match=advice):
        read(PRICES, dict(zip(PRICES, amounts, strict=True)))
