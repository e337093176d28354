import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailquant as tq

pytestmark = pytest.mark.filterwarnings("ignore::tailquant.InputWarning")
RETURNS = tq.data.returns("SP500")["2000":"2019"]


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.sampled_from([0.01, 0.1, 0.95]), st.floats(0.3, 6), st.floats(0.005, 0.5))
def test_the_rate_is_the_level_plus_the_last_theta(level, size, step):
    forecast, p = float(np.copysign(size, level - 0.5)), min(level, 1 - level)
    tracked = tq.track_level(RETURNS, forecast, level, step)
    rate = tq.violations(RETURNS, tracked, level).iloc[:-1].mean()
    theta = np.log(tracked.iloc[-1] / forecast)
    assert rate == pytest.approx(p + theta / (step * (len(RETURNS) - 1)))
    assert theta <= max(np.log((RETURNS / forecast).max()), 0) + step


def test_it_mends_the_count_of_riskmetrics():
    forecast = tq.rolling_forecast(tq.model("riskmetrics", 0.01), RETURNS, 250, 250)
    assert tq.violations(RETURNS, forecast, 0.01).mean() > 0.02
    assert tq.violations(RETURNS, tq.track_level(RETURNS, forecast, 0.01), 0.01).mean() < 0.015


def test_later_returns_change_no_earlier_forecast():
    spoilt = RETURNS.mask(RETURNS.index >= "2010-01-04", -9.0)
    a, b = (tq.track_level(r, -2.0, 0.01) for r in (RETURNS, spoilt))
    pd.testing.assert_series_equal(a[:"2010-01-04"], b[:"2010-01-04"], check_exact=True)
    assert b["2010-01-05"] < a["2010-01-05"]


def test_a_forecast_on_the_wrong_side_moves_outward_too():
    assert tq.track_level(RETURNS, 0.5, 0.05).iloc[-1] < -1


@pytest.mark.parametrize("step", [0, -0.1, 2, "0.02"])
def test_a_bad_step_is_refused(step):
    with pytest.raises(ValueError, match="step must lie"):
        tq.track_level(RETURNS, -2.0, 0.01, step)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("form", [pd.Series, np.array, list])
def test_tomorrows_forecast_is_tracked(form, horizon):
    returns, forecast = RETURNS[:300], pd.Series(-1.0, RETURNS.index[:301])
    expected = tq.track_level(RETURNS[:301], forecast, 0.05, horizon=horizon)
    found = tq.track_level(form(returns), form(forecast), 0.05, horizon=horizon)
    assert found.tolist() == expected.tolist()


def test_tomorrows_forecast_by_hand():
    found = tq.track_level([0.5, -3.0], [-2.0] * 3, level=0.25, step=0.1)
    np.testing.assert_allclose(found, -2 * np.exp([0, -0.025, 0.05]))


def test_the_day_after_tomorrow_is_refused():
    with pytest.raises(ValueError, match="do not line up"):
        tq.track_level(RETURNS[:300], pd.Series(-1.0, RETURNS.index[:302]), 0.05)
