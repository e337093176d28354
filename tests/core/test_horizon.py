"""Forecasts over several days."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from scipy import stats
from sklearn.linear_model import QuantileRegressor

import tailquant as tq
from tailquant.core.horizon import Horizon, over, sums
from tailquant.models.pooled import pool
from tailquant.solvers import paths
from tailquant.solvers.garch_likelihood import variances

SIMULATED = ["riskmetrics", "garch", "garch-t", "gjr", "gjr-t", "filtered-hs", "garch-evt"]
DIRECT = ["hs", "age-hs", "normal", "ewma-qr", "garch-qr", "har-qr", "caviar-sav", "caviar-as"]
ABLE = [*SIMULATED, *DIRECT, "pooled-qr", "range-hs"]


@pytest.fixture(scope="module")
def returns():
    return tq.data.returns("SP500")["2006":"2008"]


def roll(name, r, level=0.05, **options):
    options = {"window": 550, "refit": 50, "horizon": 10, "paths": 500} | options
    return tq.rolling_fit(tq.model(name, level) if isinstance(name, str) else name, r, **options)


@given(st.lists(st.integers(-9, 9), max_size=30), st.integers(1, 12))
@settings(derandomize=True, deadline=None)
def test_sums_are_complete_and_dated_by_their_first_day(values, days):
    expected = [sum(values[t : t + days]) for t in range(len(values) - days + 1)]
    assert sums(np.array(values, float), days).tolist() == expected


@pytest.mark.parametrize("name", ABLE)
@pytest.mark.parametrize(("level", "day"), [(0.05, 600), (0.95, 605)])
def test_later_data_leaves_earlier_forecasts_unchanged(name, returns, level, day):
    changed = returns[:660].copy()
    changed.iloc[day:] = 1 - 3 * changed.iloc[day:]
    a, b = (roll(name, r, level).forecast for r in (returns[:660], changed))
    cut = returns.index[day]
    pd.testing.assert_series_equal(a[:cut], b[:cut], check_exact=True)
    assert not a.equals(b)
    assert roll(name, returns[:day], level).next_quantile == a[cut]


@pytest.mark.parametrize(
    "model", [tq.models.LassoQR(0.05), tq.models.DiffusionIndex(0.05, components=[1, 2], lags=1)]
)
def test_models_of_other_series_find_the_sum_and_do_not_look_ahead(model):
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(np.kron(rng.uniform(0.5, 2, (16, 1)), np.ones((100, 3))))
    exog += rng.normal(0, 0.01, exog.shape)
    r = exog[0] * rng.normal(size=1600)
    run = roll(model, r, window=1500, refit=100, exog=exog, horizon=4)
    assert run.forecast.mean() == pytest.approx(-1.645 * 2 * exog[0][1500:].mean(), rel=0.25)
    shorter = roll(model, r[:1503], window=1500, refit=100, exog=exog, horizon=4)
    assert shorter.next_quantile == run.forecast[1503]


@pytest.mark.parametrize("name", ABLE)
def test_forecasts_come_back_in_the_callers_units(name, returns):
    percent, decimal = (roll(name, r[:570]).forecast for r in (returns, returns / 100))
    np.testing.assert_allclose(100 * decimal, percent, rtol=1e-6)


@pytest.mark.parametrize("name", sorted(set(tq.model_names()) - set(ABLE)))
def test_other_models_refuse(name, returns):
    with pytest.raises(ValueError, match=r"one day only.*square_root=True"):
        roll(name, returns)


def test_a_subclass_refuses_and_can_take_the_square_root(returns):
    class Cautious(tq.models.GARCH):
        def quantile_path(self, estimate, sample, first):
            return 2 * super().quantile_path(estimate, sample, first)

    with pytest.raises(ValueError, match="one day only"):
        roll(Cautious(0.05), returns)
    one, nine = (roll(Cautious(0.05), returns, horizon=h, square_root=True) for h in (1, 9))
    np.testing.assert_allclose(nine.forecast, 3 * one.forecast)
    np.testing.assert_allclose(nine.shortfall, 3 * one.shortfall)
    assert (one.forecast.name, one.forecast.attrs) == ("forecast", {})
    assert (nine.forecast.name, nine.shortfall.name) == ("forecast_9d", "shortfall_9d")


def test_the_paths_follow_the_recursion_for_any_lags():
    rng, dynamics = np.random.default_rng(0), (0.1, np.array([0.1, 0.05, 0.02]), 0.1)
    dynamics += (np.array([0.4, 0.2, 0.1]),)
    past, shocks = rng.normal(size=20), rng.normal(size=(8, 3))
    ahead = paths.surprises(shocks, past**2, variances(past, 1.0, *dynamics), *dynamics)
    for path, z in zip(ahead.T, shocks.T, strict=True):
        h = variances(np.append(past, path), 1.0, *dynamics)[20:-1]
        np.testing.assert_allclose(path, np.sqrt(h) * z)


@pytest.mark.parametrize("level", [0.025, 0.975])
@pytest.mark.parametrize("name", ["gjr-t", "filtered-hs"])
def test_simulation_agrees_with_arch(name, level, returns):
    run = roll(name, returns, level, window=len(returns) - 1, paths=100_000)
    dist = "t" if name == "gjr-t" else "normal"
    peer = arch_model(returns, o=int(name == "gjr-t"), dist=dist)
    peer.distribution = type(peer.distribution)(seed=0)
    method = "simulation" if name == "gjr-t" else "bootstrap"
    options = {"simulations": 100_000, "random_state": np.random.RandomState(0)}
    drawn = peer.fix(run.params.iloc[0]).forecast(horizon=10, method=method, **options)
    total = drawn.simulations.values[0].sum(axis=1)
    q = np.quantile(total, level)
    assert run.next_quantile == pytest.approx(q, rel=0.025)
    beyond = total < q if level < 0.5 else total > q
    assert run.next_shortfall == pytest.approx(total[beyond].mean(), rel=0.025)


@pytest.mark.parametrize("name", SIMULATED)
@pytest.mark.parametrize("level", [0.01, 0.99])
def test_each_models_shocks_have_its_one_day_tail(name, level, returns):
    model = tq.model(name, level)
    fit, sample = model.fit(returns), model._sample(returns, None)
    simulated = type(over(model, Horizon(2)))(model, Horizon(1, 200_000))
    tail = simulated._tails(simulated.fit_sample(sample, None), sample, len(sample))[0]
    np.testing.assert_allclose(tail, [fit.next_quantile, fit.next_shortfall], rtol=0.015)


def test_the_seed_matters_and_the_workers_and_first_day_do_not(returns):
    serial = roll("filtered-hs", returns[:620], refit=1)
    with parallel_config("threading"):
        parallel = roll("filtered-hs", returns[:620], refit=1, n_jobs=2)
    pd.testing.assert_series_equal(parallel.shortfall, serial.shortfall, check_exact=True)
    late = roll("filtered-hs", returns[:620], refit=1, start=returns.index[615]).forecast
    np.testing.assert_allclose(late, serial.forecast[-5:], rtol=1e-4)
    assert not np.allclose(roll("filtered-hs", returns[:620], seed=1).forecast[-5:], late, 1e-4)
    assert (serial.shortfall < serial.forecast).all()


def test_direct_regression_agrees_with_scikit_learn(returns):
    run = roll("har-qr", returns[:551])
    past = returns[:550]
    X = pd.concat([(past**2).rolling(d).mean().shift() ** 0.5 for d in (1, 5, 20)], axis=1)
    y = past.rolling(10).sum().shift(-9)
    peer = QuantileRegressor(quantile=0.05, alpha=0).fit(X[20:-9].to_numpy(), y[20:-9])
    np.testing.assert_allclose(run.params.iloc[0], [peer.intercept_, *peer.coef_], atol=1e-6)


def test_direct_caviar_is_a_regression_of_the_sums_on_daily_news(returns):
    model = tq.model("caviar-sav", 0.05)
    b0, b1, b2 = roll(model, returns[:551]).params.iloc[0]
    y = sums(returns.to_numpy()[:550], 10)
    news, start = pd.Series(np.abs(returns.to_numpy()[:540])), np.sort(y[:300])[14]
    memory = b1 ** np.arange(541)
    X = np.column_stack([np.append(0, np.convolve(v, memory)[:540]) for v in (news * 0 + 1, news)])
    free = np.array([b0, b2]) != 0  # the others rest on their bound
    peer = QuantileRegressor(quantile=0.05, alpha=0, fit_intercept=False)
    peer.fit(X[:, free], y - start * memory)
    assert b2 < 0
    np.testing.assert_allclose(peer.coef_, np.array([b0, b2])[free], rtol=1e-3)


def test_historical_simulation_uses_the_windows_complete_sums(returns):
    run = roll("hs", returns, 0.025, window=250, refit=100)
    rolled = returns.rolling(10).sum().rolling(241)
    expected = rolled.apply(lambda s: np.sort(s)[6], raw=True).shift().dropna()
    np.testing.assert_allclose(run.forecast, expected)


def test_a_portfolio_adds_up_each_assets_days():
    assets = tq.data.large_stocks().loc["2008", ["JPM", "XOM"]]
    run = roll(tq.models.VarianceCovariance(0.01, [2, -1]), assets, window=250, refit=1)
    whole = (assets[-250:] @ [2, -1]).rolling(10).sum().dropna()
    assert run.next_quantile == pytest.approx(stats.norm.ppf(0.01, whole.mean(), whole.std()))


def test_the_pool_holds_no_sum_that_ends_in_a_later_year(returns):
    changed = returns.copy()
    changed["2008":] *= -3
    a, b = (pool.users_pool(r, None).over(10).rows(2008, False) for r in (returns, changed))
    np.testing.assert_array_equal(a.y, b.y)
    assert len(a.y) == len(returns[:"2007"]) - 60 - 9


def test_the_pooled_model_finds_a_known_truth():
    days = pd.bdate_range("2000", periods=3000)
    found = []
    for seed in range(6):  # one pool's forecast is out by some 4%
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(3000, 31)), days)
        run = roll(tq.models.PooledQR(0.05, noise.iloc[:, 1:]), noise[0], start="2011")
        found.append([run.forecast.mean(), run.shortfall.mean()])
    np.testing.assert_allclose(np.mean(found, axis=0) / 10**0.5, [-1.645, -2.063], rtol=0.04)


@pytest.mark.parametrize("days", [582, 583, 584])  # a new batch of refits starts on day 582
def test_the_next_one_day_forecast_is_the_one_that_a_longer_run_makes(returns, days):
    longer, run = (roll("gjr-t", returns[:n], refit=1, horizon=1) for n in (days + 1, days))
    assert run.next_quantile == longer.forecast.iloc[-1]
    assert run.next_shortfall == longer.shortfall.iloc[-1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("garch", {"horizon": 0}, "horizon must be a whole number"),
        ("garch", {"horizon": 2.5}, "horizon must be a whole number"),
        ("garch", {"paths": 199}, "paths at level 0.05 .* at least 200"),
        ("garch", {"square_root": "no"}, "True or False"),
        ("garch", {"seed": None}, "seed must be"),
        ("har-qr", {"horizon": 60}, "at least 600 days, as it learns from complete sums"),
        (tq.models.LassoQR(0.05, "bc"), {}, "rows to be independent"),
    ],
)
def test_bad_settings(returns, name, options, message):
    with pytest.raises(ValueError, match=message):
        roll(name, returns, **options)
