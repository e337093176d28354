"""What every named model promises."""

import numpy as np
import pandas as pd
import pytest

import tailquant as tq

pytestmark = pytest.mark.parametrize("name", tq.model_names())

# The adaptive CAViaR's smoothing constant has the units of the returns.
HAS_UNITS = {"caviar-adaptive"}


@pytest.fixture(scope="module")
def returns():
    return tq.data.returns("SP500")["2006":"2008"]


@pytest.mark.parametrize(("level", "expanding"), [(0.05, False), (0.95, True)])
@pytest.mark.parametrize("day", [600, 630])  # a day with a refit, and one without
def test_later_data_leaves_earlier_forecasts_unchanged(name, returns, level, expanding, day):
    changed = returns[:690].copy()
    changed.iloc[day:] = 1 - 3 * changed.iloc[day:]
    a, b = (
        tq.rolling_forecast(tq.model(name, level), r, 550, refit=50, expanding=expanding)
        for r in (returns[:690], changed)
    )
    cut = returns.index[day]
    pd.testing.assert_series_equal(a[:cut], b[:cut], check_exact=True)
    assert not a.equals(b)


def test_forecasts_come_back_in_the_callers_units(name, returns):
    if name in HAS_UNITS:
        with pytest.warns(UserWarning, match="G"):
            tq.model(name, 0.05).fit(returns / 100)
        return
    percent, decimal = (tq.model(name, 0.05).fit(r).fitted for r in (returns, returns / 100))
    np.testing.assert_allclose(100 * decimal, percent, rtol=1e-6)


def test_the_public_checks_pass(name):
    assert tq.check_model(tq.model(name, 0.05), units=name not in HAS_UNITS) is None


@pytest.mark.parametrize("level", [0.05, 0.95])
def test_coverage_on_simulated_independent_returns(name, level):
    days = pd.bdate_range("2014-01-01", periods=3000)
    simulated = pd.Series(np.random.default_rng(0).normal(size=3000), days)
    forecast = tq.rolling_forecast(tq.model(name, level), simulated, 1500, refit=1500)
    assert 0.03 < tq.violations(simulated, forecast, level).mean() < 0.075
    assert forecast.mean() == pytest.approx(1.645 if level > 0.5 else -1.645, abs=0.15)


@pytest.mark.filterwarnings("ignore:The standard errors are probably too small")
def test_fit_fix_forecast_and_the_engine_agree(name, returns):
    model, past = tq.model(name, 0.05), returns[:600]
    fit = model.fit(past)
    later = fit.forecast(returns)
    pd.testing.assert_series_equal(later, tq.rolling_forecast(model, returns, 600, refit=999))
    pd.testing.assert_series_equal(later, fit.forecast(returns[600:]))
    assert fit.converged
    assert fit.next_quantile == pytest.approx(later.iloc[0])
    assert fit.loss == pytest.approx(tq.check_loss(past, fit.fitted, 0.05).mean())
    assert model.fix(fit.params[::-1], past).loss == pytest.approx(fit.loss)
    assert fit.summary().index.isin(fit.params.index).all()


def test_a_fit_forecasts_the_engines_shortfall(name, returns):
    model = tq.model(name, 0.05)
    fit, run = model.fit(returns[:600]), tq.rolling_fit(model, returns, 600, refit=999)
    if type(model).shortfall_path is tq.models.Model.shortfall_path:
        with pytest.raises(ValueError, match="implies no expected shortfall"):
            fit.forecast_shortfall(returns)
    else:
        pd.testing.assert_series_equal(fit.forecast_shortfall(returns[600:]), run.shortfall)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.shift(), r"NaN.*2006-01-03.*dropna"),
        (lambda r: r.replace(r.iloc[1], -np.inf), "infinite.*2006-01-04"),
        (lambda r: r[::-1], "sort_index"),
        (lambda r: pd.concat([r[:1], r]), "2006-01-03 is repeated"),
        (lambda r: r[:5], "too short"),
        (lambda r: 0 * r + 0.1, "constant"),
        (lambda r: r.set_axis(r.index.astype(str)), "to_datetime"),
        (lambda r: pd.concat([r, r], axis=1), "2 columns"),
    ],
)
def test_bad_returns_are_named(name, returns, spoil, message):
    with pytest.raises(ValueError, match=message):
        tq.model(name, 0.05).fit(spoil(returns))


@pytest.mark.parametrize("level", [0, 1, 99, -0.01, np.nan, "0.01", None])
def test_a_bad_level_is_refused(name, level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        tq.model(name, level)


@pytest.mark.filterwarnings("ignore::tailquant.ConvergenceWarning")
def test_prices_get_a_warning(name, returns):
    with pytest.warns(tq.InputWarning) as caught:
        tq.model(name, 0.05).fit(100 + returns[:400].cumsum())
    assert any("look like prices" in str(w.message) for w in caught)
