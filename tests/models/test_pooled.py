import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import QuantileRegressor

import tailquant as tq
from tailquant.models import PooledQR
from tailquant.models.pooled import pool as pools
from tailquant.models.pooled.volatilities import _tilt, volatilities
from tailquant.solvers.linear import pinball

pytestmark = pytest.mark.filterwarnings("ignore:The range is zero or missing")
RETURNS = tq.data.returns("NASDAQ")["2010":]
RANGES = tq.garman_klass(tq.data.ohlc("NASDAQ"))["2010":]


def garch(assets, days, losses=0.08, gains=0.08, seed=0):
    """Returns with t shocks and very different sizes, and their true volatilities."""
    shocks = np.random.default_rng(seed).standard_t(6, (days, assets)) * np.sqrt(4 / 6)
    sigma = np.ones((days, assets))
    for t in range(days - 1):
        news = np.where(shocks[t] < 0, losses, gains) * shocks[t] ** 2
        sigma[t + 1] = np.sqrt(0.02 + (0.9 + news) * sigma[t] ** 2)
    sigma *= np.logspace(-2, 2, assets)
    dates = pd.bdate_range("2000-01-03", periods=days)
    return pd.DataFrame(sigma * shocks, dates), pd.DataFrame(sigma, dates)


@pytest.fixture(scope="module")
def panel():
    names = tq.data.sectors().index[:12]
    return tq.data.panel_returns()[names], tq.data.panel_volatility()[names]


@pytest.mark.parametrize("level", [0.01, 0.975])
def test_a_known_quantile_is_recovered_on_an_asset_outside_the_pool(level):
    returns, sigma = garch(31, 3000)
    model = PooledQR(level, returns.drop(columns=0), track=False)
    ratio = tq.rolling_forecast(model, returns[0], 2000) / sigma[0].iloc[2000:]
    ratio /= stats.t.ppf(level, 6) * np.sqrt(4 / 6)
    assert ratio.mean() == pytest.approx(1, abs=0.06)
    assert ratio.std() < 0.08


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("level", [0.025, 0.99])
def test_a_known_shortfall_is_recovered(level, track):
    returns, sigma = garch(31, 3000)
    run = tq.rolling_fit(PooledQR(level, returns.drop(columns=0), track=track), returns[0], 2000)
    quantile = stats.t.ppf(max(level, 1 - level), 6)
    multiple = stats.t.expect(args=(6,), lb=quantile, conditional=True) / quantile
    np.testing.assert_allclose(run.shortfall / run.forecast, multiple, rtol=0.03)
    truth = multiple * stats.t.ppf(level, 6) * np.sqrt(4 / 6) * sigma[0].iloc[2000:]
    assert (run.shortfall / truth).mean() == pytest.approx(1, abs=0.08)


def test_given_parameters_have_the_same_shortfall():
    fit = PooledQR(0.025).fit(RETURNS, RANGES)
    assert fit.model.fix(fit.params, RETURNS, RANGES).shortfall.equals(fit.shortfall)


def test_the_regression_has_the_least_loss_that_keeps_its_signs():
    rows = pools.users_pool(garch(3, 300)[0], None).rows(2100, False)
    params, proved = pools.regress(rows, 0.1)
    used = params != 0
    peer = QuantileRegressor(quantile=0.1, alpha=0, fit_intercept=False)
    assert proved
    assert (params <= 0).all()
    np.testing.assert_allclose(params[used], peer.fit(rows.columns[used].T, rows.y).coef_, 1e-6)
    best = pinball(rows.y - params @ rows.columns, 0.1).sum()
    for j in np.flatnonzero(~used):
        moved = params - 1e-4 * np.eye(len(params))[j]
        assert pinball(rows.y - moved @ rows.columns, 0.1).sum() > best


@pytest.mark.parametrize("with_ranges", [False, True])
@pytest.mark.parametrize("day", ["2006-01-03", "2006-01-04", "2006-07-03", "2006-12-29"])
def test_the_pools_later_rows_change_no_earlier_forecast(panel, day, with_ranges):
    returns = tq.data.returns("NASDAQ")[:"2008"]
    exog = tq.garman_klass(tq.data.ohlc("NASDAQ")) if with_ranges else None
    spoilt = [table.copy() for table in panel]
    for table in spoilt:
        table.loc[day:] *= np.random.default_rng(0).uniform(0.2, 5, table.loc[day:].shape)
    runs = [
        tq.rolling_fit(PooledQR(0.05, *tables), returns, 1000, exog=exog)
        for tables in (panel, spoilt)
    ]
    a, b = (pd.concat([run.forecast, run.shortfall], axis=1) for run in runs)
    pd.testing.assert_frame_equal(a[:day], b[:day], check_exact=True)
    assert (a["2008":] != b["2008":]).all(axis=None)


def test_the_bundled_pool_is_cut_at_the_samples_end():
    rows = pools.bundled_pool().rows(2005, True)
    assert rows.dates[-1] == 20041231
    sp500 = tq.data.returns("SP500")["2002":]
    model = PooledQR(0.05)
    at_new_year, at_midyear = (model.fit(sp500[:end]).params for end in ("2004", "2005-06"))
    assert at_new_year.equals(at_midyear)
    assert not at_new_year.equals(model.fit(sp500[:"2004-12-30"]).params)


def test_too_early_a_sample_says_so(panel):
    with pytest.warns(tq.ConvergenceWarning, match="too little of the pool is from before 1999"):
        fit = PooledQR(0.05, panel[0]).fit(tq.data.returns("SP500")["1995":"1999-06"])
    assert 0.04 < tq.violations(tq.data.returns("SP500"), fit.fitted, 0.05).mean() < 0.06
    assert 1.2 < fit.next_shortfall / fit.next_quantile < 1.8
    with pytest.warns(tq.ConvergenceWarning, match="yours were not used"):
        PooledQR(0.05).fit(
            tq.data.returns("NASDAQ")[:"1999-11"], tq.garman_klass(tq.data.ohlc("NASDAQ"))
        )


def test_returns_without_dates_say_so():
    with pytest.warns(tq.InputWarning, match="no dates"):
        undated = PooledQR(0.01).fit(RETURNS.to_numpy())
    assert undated.next_quantile == PooledQR(0.01).fit(RETURNS).next_quantile


@pytest.mark.parametrize("convert", ["to_period", "zone", "date"])
def test_any_kind_of_date_finds_the_same_pool(convert):
    early = RETURNS[:"2011-06"]
    index = {
        "to_period": early.index.to_period("D"),
        "zone": early.index.tz_localize("Asia/Tokyo"),
        "date": pd.Index(early.index.date),
    }[convert]
    model = PooledQR(0.01)
    assert model.fit(early.set_axis(index)).params.equals(model.fit(early).params)


def test_neither_the_returns_nor_the_ranges_units_matter():
    model = PooledQR(0.99)
    percent = model.fit(RETURNS, RANGES).fitted
    np.testing.assert_allclose(100 * model.fit(RETURNS / 100, 7 * RANGES).fitted, percent)


@pytest.mark.filterwarnings("ignore:The range is far too wide")
@settings(deadline=None, derandomize=True, max_examples=30)
@given(
    st.sampled_from([0.01, 0.3, 0.7, 0.99]), st.floats(0, 0.9), st.floats(-2, 2), st.integers(0, 99)
)
def test_the_forecast_never_crosses_zero(level, zeros, drift, seed):
    rng = np.random.default_rng(seed)
    y = (drift + rng.standard_cauchy(300)) * (rng.random(300) > zeros)
    returns = pd.Series(y, pd.bdate_range("2020-01-01", periods=300))
    ranges = returns.abs() * rng.choice([0, 1e-6, 1, np.nan], 300)
    fitted = PooledQR(level).fit(returns, ranges).fitted
    assert (fitted * (level - 0.5) >= 0).all()


@pytest.mark.parametrize("fault", [0.0, np.nan, 0.01, "dropped"])
def test_bad_ranges_do_not_make_the_var_small(fault):
    days = RETURNS["2015-07":"2015-12"].index
    spoilt = (
        RANGES.drop(days)
        if fault == "dropped"
        else RANGES.mask(RANGES.index.isin(days), RANGES * fault)
    )
    model = PooledQR(0.01, track=False)
    ratio = (model.fit(RETURNS, spoilt).fitted / model.fit(RETURNS).fitted)[days]
    assert ratio.min() > (0.6 if fault == 0.01 else 0.75)
    assert ratio.mean() > (0.7 if fault == 0.01 else 0.95)


def test_missing_ranges_are_reported():
    with pytest.warns(tq.InputWarning, match="on 252 of the .* from 2015-01-02 to 2015-12-31"):
        PooledQR(0.01).fit(RETURNS, RANGES.drop(RANGES["2015"].index))


def test_a_halt_does_not_drain_the_var():
    halted = RETURNS.mask(RETURNS.index > RETURNS.index[-60], 0.0)
    fit = PooledQR(0.01).fit(halted)
    assert fit.next_quantile / fit.fitted.iloc[-59] > 0.85


def test_the_tilt_finds_which_side_moves_the_volatility():
    sides = [(0.16, 0.0), (0.08, 0.08), (0.0, 0.16)]
    shares, even, gold = (_tilt(garch(1, 4000, *s)[0][0].to_numpy())[1000:].mean() for s in sides)
    assert shares > 0.3
    assert abs(even) < 0.2
    assert gold < -0.2


def test_the_means_are_pandas():
    expected = RETURNS.abs().ewm(alpha=0.03).mean()
    np.testing.assert_allclose(volatilities(RETURNS.to_numpy())[0][0, 1:], expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, v: PooledQR(0.01).fit(RETURNS, RETURNS), "never negative.*garman_klass"),
        (lambda p, v: PooledQR(0.01).fit(RETURNS, tq.data.ohlc("NASDAQ")), "4 columns"),
        (lambda p, v: PooledQR(0.01).fit(RETURNS, RANGES.to_numpy()), "do not line up"),
        (lambda p, v: PooledQR(0.01, p).fit(RETURNS, RANGES), "no ranges"),
        (lambda p, v: PooledQR(0.01, p.to_numpy()), "date index"),
        (lambda p, v: PooledQR(0.01, p.iloc[:50]), "more than 60 returns"),
        (lambda p, v: PooledQR(0.01, p.iloc[:, 1:], v), "which pool lacks"),
        (lambda p, v: PooledQR(0.01, p.replace(p.iloc[5, 0], np.inf)), "infinite"),
        (lambda p, v: PooledQR(0.01, ranges=v), "as exog"),
        (lambda p, v: PooledQR(0.01).fix([1, 0, 0, 0, 0], RETURNS), "sign of the tail"),
        (lambda p, v: PooledQR(0.01).fix([0] * 5, RETURNS).shortfall, "not all be zero"),
        (lambda p, v: PooledQR(0.4).fit(RETURNS).shortfall, "at most 0.25.*is 0.4"),
    ],
)
def test_bad_input_is_named(panel, call, message):
    with pytest.raises(ValueError, match=message):
        call(*panel)
