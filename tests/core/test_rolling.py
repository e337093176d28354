import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import tailquant as tq


@pytest.fixture(scope="module")
def returns():
    return tq.data.returns("SP500")["2007":"2008"]


@pytest.mark.parametrize("expanding", [False, True])
def test_windows_match_pandas(returns, expanding):
    run = tq.rolling_fit(tq.model("normal", 0.05), returns, 100, 7, expanding=expanding)
    windows = returns.expanding(100) if expanding else returns.rolling(100)
    expected = windows.mean().shift().dropna()[::7]
    pd.testing.assert_series_equal(run.params["mu"], expected, check_names=False)
    assert run.forecast.index.equals(returns.index[100:])


def test_between_refits_the_parameters_stay_and_the_state_moves(returns):
    run = tq.rolling_fit(tq.model("garch", 0.05), returns, 400, refit=500)
    mu, omega, alpha, beta = run.params.iloc[0]
    variance = ((run.forecast - mu) / 1.6448536269514729) ** 2
    recursion = omega + alpha * (returns - mu) ** 2 + beta * variance
    np.testing.assert_allclose(variance[1:], recursion.dropna()[:-1])


def test_warm_starts_and_workers_change_nothing(returns):
    model = tq.model("har-qr", 0.05)
    serial = tq.rolling_forecast(model, returns, 400)
    cold = [model.fit(returns[t - 400 : t]).next_quantile for t in range(400, len(returns))]
    np.testing.assert_allclose(serial, cold, atol=1e-9)
    parallel = tq.rolling_forecast(model, returns, 400, n_jobs=2)
    # A process that compiles a solver rounds a little differently from one that loads it.
    pd.testing.assert_series_equal(parallel, serial, rtol=1e-12, atol=0)


def test_start_picks_the_first_forecast(returns):
    model = tq.model("normal", 0.05)
    late = tq.rolling_forecast(model, returns, 100, start="2008-11-01")
    pd.testing.assert_series_equal(late, tq.rolling_forecast(model, returns, 100)["2008-11-03":])


def test_the_progress_bar_counts_fits(returns, capsys):
    tq.rolling_forecast(tq.model("normal", 0.05), returns[:140], 100)
    assert capsys.readouterr().err == ""
    tq.rolling_forecast(tq.model("normal", 0.05), returns[:140], 100, progress=True)
    assert "40/40" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1000}, "leaves none of the 504"),
        ({"window": 10}, "at least 20 days"),
        ({"window": 100.5}, "window must be a whole number"),
        ({"window": 100, "refit": 0}, "refit must be"),
        ({"window": 100, "start": "2007-02-01"}, "start must be a date from 2007-05-29"),
        ({"window": 100, "start": "soon"}, "start must be"),
        ({"window": 100, "exog": [1]}, "Leave out exog"),
    ],
)
def test_bad_settings_are_named(returns, options, message):
    with pytest.raises(ValueError, match=message):
        tq.rolling_forecast(tq.model("normal", 0.05), returns, **options)


def test_a_stale_window_is_named(returns):
    stale = returns.mask(returns.index < "2007-07-01", 0)
    with pytest.raises(ValueError, match=r"window 2007-01-03 to 2007-05-25.*constant"):
        tq.rolling_forecast(tq.model("normal", 0.05), stale, 100)


def test_a_name_is_not_a_model(returns):
    with pytest.raises(TypeError, match=r"tq\.model"):
        tq.rolling_forecast("hs", returns)
    with pytest.raises(ValueError, match=r"one of hs, .*'garch11'"):
        tq.model("garch11", 0.01)


def test_a_fit_cannot_forecast_its_own_sample(returns):
    with pytest.raises(ValueError, match="run past"):
        tq.model("normal", 0.05).fit(returns).forecast(returns[:100])


def test_swapped_arguments_are_named_without_printing_the_data():
    with pytest.raises(TypeError, match=r"but is a Series\. .* before the returns"):
        tq.rolling_forecast(pd.Series(np.arange(300.0)), tq.model("hs", 0.05))


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize(
    "start",
    [
        "2008-06-02",
        dt.date(2008, 6, 1),
        dt.datetime(2008, 6, 2),
        np.datetime64("2008-06-02"),
        pd.Period("2008-06"),
        pd.Timestamp("2008-06-01 00:00:00.000000001"),
        pd.Timestamp("2008-06-01", tz="UTC"),
    ],
    ids=repr,
)
def test_start_takes_a_date_in_any_form(returns, start, zone):
    forecast = tq.rolling_forecast(
        tq.model("normal", 0.05), returns.tz_localize(zone), 100, 99, start=start
    )
    assert forecast.index[0].date() == dt.date(2008, 6, 2)


@pytest.mark.parametrize("convert", [lambda i: i.to_period("D"), lambda i: pd.Index(i.date)])
def test_start_works_on_other_kinds_of_dates(returns, convert):
    series = returns.set_axis(convert(returns.index))
    forecast = tq.rolling_forecast(tq.model("normal", 0.05), series, 100, 99, start="2008-06-01")
    assert str(forecast.index[0]) == "2008-06-02"


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_every_backend_gives_the_same_forecasts_and_leaves_warnings_on(returns, backend):
    model, filters = tq.models.GARCH(0.05, p=2), list(warnings.filters)
    with parallel_config(backend):
        parallel = tq.rolling_forecast(model, returns[:240], 200, n_jobs=2)
    assert warnings.filters == filters
    pd.testing.assert_series_equal(parallel, tq.rolling_forecast(model, returns[:240], 200))
