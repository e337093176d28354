"""Filtered historical simulation on a mix of volatilities."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import tailquant as tq
from tailquant.models.pooled.volatilities import volatilities

RETURNS = tq.data.returns("NASDAQ")["2011":"2015"]
RANGES = tq.garman_klass(tq.data.ohlc("NASDAQ"))


@pytest.mark.parametrize(("level", "horizon"), [(0.05, 1), (0.95, 1), (0.05, 5)])
@pytest.mark.parametrize("ranges", [None, RANGES])
def test_a_window_agrees_with_scikit_learn(level, horizon, ranges):
    """The window holds 400 outcomes, so its tail is the worst 20."""
    model, day = tq.model("range-hs", level), 900
    run = tq.rolling_fit(
        model, RETURNS, 399 + horizon, 500, exog=ranges, start=RETURNS.index[day], horizon=horizon
    )
    known = None if ranges is None else ranges[RETURNS.index].to_numpy()
    table, scale = volatilities(RETURNS.to_numpy(), known)
    days = np.arange(day - 399 - horizon, day - horizon + 1)
    X, y = table.T[days], RETURNS.rolling(horizon).sum().shift(1 - horizon).to_numpy()[days]
    mix = LinearRegression(positive=True, fit_intercept=False).fit(X, abs(y), scale[days] ** -2)
    shocks, size = np.sort(y / mix.predict(X)), mix.predict(table.T[day:-1])
    worst = shocks[:20] if level < 0.5 else shocks[:-21:-1]
    np.testing.assert_allclose(run.forecast, size * worst[-1], rtol=1e-6)
    np.testing.assert_allclose(run.shortfall, size * worst.mean(), rtol=1e-6)


def test_the_ranges_of_later_days_are_not_used():
    assert tq.check_model(tq.model("range-hs", 0.01), RETURNS, RANGES) is None


def test_a_fit_continues_with_the_later_days_alone():
    model = tq.model("range-hs", 0.05)
    fit = model.fit(RETURNS[:900], RANGES)
    rolled = tq.rolling_forecast(model, RETURNS, 900, 999, exog=RANGES)
    pd.testing.assert_series_equal(fit.forecast(RETURNS[900:], RANGES), rolled)
    pd.testing.assert_series_equal(
        fit.shocks * fit.volatility, RETURNS[60:900], check_names=False, check_freq=False
    )


def test_ranges_are_screened_as_for_the_pooled_model():
    model = tq.model("range-hs", 0.05)
    with pytest.raises(ValueError, match="garman_klass"):
        model.fit(RETURNS, RETURNS)
    with pytest.warns(tq.InputWarning, match="closes stood in"):
        model.fit(RETURNS, RANGES[:"2014"])


def test_stale_prices():
    model = tq.model("range-hs", 0.05)
    assert model.fit(RETURNS.mask(RETURNS.index < "2011-06", 0.0)).next_quantile < 0
    with pytest.raises(ValueError, match="stale"):
        model.fit(RETURNS.mask(RETURNS.index > "2011-02", 0.0))


def test_an_interval_refits_on_the_other_histories():
    var = tq.forecast_interval(tq.model("range-hs", 0.05), RETURNS, draws=39).loc["var"]
    assert 0.05 < (var["lower"] - var["upper"]) / var["estimate"] < 0.6
