"""Ranges that are too wide or come too early, by every route that a range can take to a model."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import tailquant as tq
from tailquant import cli

pytestmark = pytest.mark.filterwarnings("ignore:The range is zero or missing")
MODELS = ["pooled-qr", "range-hs"]


def simulate(days=600, volatility=0.01, seed=0):
    """Bars of a market that never closes, from 50 steps a day."""
    rng = np.random.default_rng(seed)
    sigma = volatility * np.exp(0.4 * np.sin(np.arange(days) / 30))
    steps = sigma[:, None] * rng.standard_normal((days, 50)) / np.sqrt(50)
    path = 100 * np.exp(steps.cumsum().reshape(days, 50))
    bars = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    return pd.DataFrame(bars, pd.bdate_range("2015", periods=days, name="date"))


def returns_of(bars):
    return 100 * np.log(bars["close"]).diff().iloc[1:]


def unscreened(bars):
    span, body = np.log(bars["high"] / bars["low"]), np.log(bars["close"] / bars["open"])
    return 100 * np.sqrt(span**2 / 2 - (2 * np.log(2) - 1) * body**2)


def closed_early(bars, days=slice(None)):
    """On some days the "close" is a quote from the start of the day."""
    bars = bars.copy()
    bars.iloc[days, 3] = np.sqrt(bars["open"] * (bars["open"] * 1.0002).clip(upper=bars["high"]))[
        days
    ]
    return bars


def slipped(bars, day, factors):
    bars = bars.copy()
    bars.loc[bars.index[day], list(factors)] *= list(factors.values())
    return bars


@pytest.fixture
def read(tmp_path):
    def read(bars):
        bars.to_csv(tmp_path / "bars.csv")
        return tq.read_ohlc(tmp_path / "bars.csv")

    return read


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(bars, *flags):
        bars.to_csv(tmp_path / "bars.csv")
        command = ["compare", str(tmp_path / "bars.csv"), "--model", "pooled-qr", "--json"]
        assert cli.main([*command, *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return compare


@pytest.mark.parametrize("volatility", [0.01, 0.12])
@pytest.mark.parametrize("day", [0, 3, 300, -1])
@pytest.mark.parametrize(
    "factors",
    [{"low": 0.1}, {"high": 10}, {"open": 0.1, "low": 0.1}, {"open": 100, "high": 100}],
    ids=str,
)
def test_a_slipped_point_costs_that_days_range_and_no_other(read, factors, day, volatility):
    bars = slipped(simulate(volatility=volatility), day, factors)
    for route in (tq.garman_klass, lambda b: read(b)["high"]):
        with pytest.warns(tq.InputWarning, match=rf"too wide .* 1 day \({bars.index[day].date()}"):
            found = route(bars)
        assert found.index[found.isna()].tolist() == [bars.index[day]]


@pytest.mark.parametrize("factor", [0.1, 10])
@pytest.mark.parametrize("price", ["open", "close"])
def test_a_slipped_open_or_close_is_named(read, price, factor):
    bars = slipped(simulate(), 300, {price: factor})
    with pytest.warns(tq.InputWarning, match=rf"outside the range .*{bars.index[300].date()}"):
        assert read(bars)["high"].count() == len(bars) - 1


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("day", [2, 450, -1])
@pytest.mark.parametrize("factor", [0.1, 0.3])
def test_a_bad_low_hardly_moves_a_models_var(name, day, factor):
    clean, model = simulate(), tq.model(name, 0.01)
    ranges = unscreened(slipped(clean, day, {"low": factor})) / 100  # in any units
    with pytest.warns(tq.InputWarning, match=f"too wide .*{clean.index[day].date()}"):
        fit = model.fit(returns_of(clean), ranges)
    truth = model.fit(returns_of(clean), tq.garman_klass(clean))
    assert fit.next_quantile == pytest.approx(truth.next_quantile, rel=0.15)
    np.testing.assert_allclose(fit.fitted, truth.fitted, rtol=0.15)


@pytest.mark.parametrize(("low", "close"), [(0.75, 0.78), (0.85, 0.98), (0.05, 0.1)])
def test_a_crash_keeps_its_range(low, close):
    bars = simulate()
    bars.iloc[301:] *= close
    bars.iloc[300] = bars["close"].iloc[299] * np.array([1, 1, low, close])
    np.testing.assert_allclose(tq.garman_klass(bars), unscreened(bars))


@pytest.mark.parametrize("name", ["SPY", "SP500", "NASDAQ"])
def test_real_ranges_all_survive(name):
    assert tq.garman_klass(tq.data.ohlc(name)).notna().all()


def test_the_command_names_a_bad_low(compare):
    clean = simulate()
    found = compare(slipped(clean, -1, {"low": 0.1}))
    assert str(clean.index[-1].date()) in found["warnings"][0]
    expected = compare(clean)["models"][0]["next_var"]
    assert found["models"][0]["next_var"] == pytest.approx(expected, rel=0.15)


def test_the_command_drops_a_range_that_comes_too_early(compare):
    bars = closed_early(simulate())
    found = compare(bars)
    assert "next day's return" in found["warnings"][0]
    assert found["models"] == compare(bars, "--no-range")["models"]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_drops_a_range_that_comes_too_early(name):
    bars = closed_early(simulate())
    design = tq.model(name, 0.05), returns_of(bars), 300, 100
    with pytest.warns(tq.InputWarning, match="next day's return"):
        found = tq.rolling_forecast(*design, exog=unscreened(bars))
    np.testing.assert_allclose(found, tq.rolling_forecast(*design))


@pytest.mark.parametrize(("start", "stop"), [(0, 2000), (1500, 2000), (0, 700), (800, 1400)])
def test_only_the_years_in_which_it_comes_too_early_are_lost(read, start, stop):
    bars = closed_early(simulate(2000), slice(start, stop))
    for route in (tq.garman_klass, lambda b: read(b)["high"]):
        with pytest.warns(tq.InputWarning, match="next day's return"):
            lost = route(bars).isna().to_numpy()
        wrong = lost != ((start <= np.arange(2000)) & (np.arange(2000) < stop))
        assert wrong.sum() < 60


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fault", ["wide", "early"])
def test_a_later_fault_changes_no_earlier_forecast(name, fault):
    clean = slipped(simulate(1500), 400, {"low": 0.1})
    later = closed_early(clean, slice(900, None))
    # Where a stretch of early ranges starts is an estimate, so it gets some weeks' grace.
    bars, day = (slipped(clean, 900, {"high": 10}), 900) if fault == "wide" else (later, 850)
    with warnings.catch_warnings(action="ignore", category=tq.InputWarning):
        a, b = (
            tq.rolling_forecast(tq.model(name, 0.05), returns_of(x), 300, 100, exog=unscreened(x))
            for x in (clean, bars)
        )
    assert a[: clean.index[day]].equals(b[: clean.index[day]])
    assert not a.equals(b)


@pytest.fixture(scope="module")
def markets():
    return {name: simulate(1200, seed=seed) for seed, name in enumerate("ABCD", 1)}


def pooled(markets, ranges=False):
    pool = pd.DataFrame({name: returns_of(bars) for name, bars in markets.items()})
    own = pd.DataFrame({name: unscreened(bars) for name, bars in markets.items()})
    bars, model = simulate(1400), tq.models.PooledQR(0.01, pool, own if ranges else None)
    return model.fit(returns_of(bars), tq.garman_klass(bars) if ranges else None).next_shortfall


@pytest.mark.parametrize("day", [1, 600, -1])
@pytest.mark.parametrize("factor", [0.01, 10])
def test_a_mistyped_price_does_not_spoil_the_pool(markets, factor, day):
    spoilt = markets | {"C": slipped(markets["C"], day, dict.fromkeys(markets["C"], factor))}
    with pytest.warns(tq.InputWarning, match=f"'C'.*{markets['C'].index[day].date()}"):
        assert pooled(spoilt) == pytest.approx(pooled(markets), rel=0.05)


def test_the_end_of_a_peg_does_not_spoil_the_pool(markets):
    peg = markets["B"].copy()
    peg.iloc[:700] = 1.15 * peg["close"].iloc[699] * (peg.iloc[:700] / 100) ** 0.01
    with pytest.warns(tq.InputWarning, match=f"'B'.*{peg.index[700].date()}"):
        assert pooled(markets | {"B": peg}) == pytest.approx(pooled(markets), rel=0.08)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(closed_early, "next day's"), (lambda b: slipped(b, 500, {"low": 0.1}), "too wide")],
)
def test_the_pools_ranges_are_screened(markets, spoil, message):
    with pytest.warns(tq.InputWarning, match=f"'D'.*{message}"):
        found = pooled(markets | {"D": spoil(markets["D"])}, ranges=True)
    assert found == pytest.approx(pooled(markets, ranges=True), rel=0.1)
