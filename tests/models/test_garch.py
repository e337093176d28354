import numpy as np
import pytest
from arch import arch_model
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config

import tailquant as tq
from tailquant.models import GARCH, FilteredHS, GarchEVT, garch_fit
from tailquant.solvers import garch


@pytest.fixture(scope="module")
def returns():
    return tq.data.returns("SP500")["2003":"2008"]


@pytest.mark.parametrize(
    ("p", "q", "asymmetric", "errors", "mean"),
    [
        (1, 1, False, "normal", "constant"),
        (1, 1, True, "t", "constant"),
        (2, 2, False, "t", "zero"),
        (3, 0, False, "normal", "zero"),
    ],
)
def test_the_fit_is_archs_in_the_callers_units(returns, p, q, asymmetric, errors, mean):
    fit = GARCH(0.01, p=p, q=q, asymmetric=asymmetric, errors=errors, mean=mean).fit(returns)
    peer = arch_model(returns, mean=mean, p=p, o=int(asymmetric), q=q, dist=errors)
    assert fit.bic == pytest.approx(peer.fit(disp="off").bic, abs=0.01)
    fixed = peer.fix(fit.params.to_numpy())
    np.testing.assert_allclose(fit.volatility, fixed.conditional_volatility, rtol=1e-7)
    assert fit.aic == pytest.approx(fixed.aic)
    z = peer.distribution.ppf(0.01, [fit.params["nu"]] if errors == "t" else None)
    sigma = np.sqrt(fixed.forecast().variance.iloc[-1, 0])
    assert fit.next_quantile == pytest.approx(fit.params.get("mu", 0) + sigma * z)


def test_standard_errors_are_archs(returns):
    peer = arch_model(returns).fit(disp="off")
    errors = GARCH(0.01).fit(returns / 100).std_errors
    np.testing.assert_allclose(errors * [1e2, 1e4, 1, 1], peer.std_err, rtol=0.01)


@pytest.mark.parametrize("level", [0.01, 0.99])
def test_known_quantiles_and_shortfalls_are_recovered(level):
    rng, sigma, y = np.random.default_rng(0), np.ones(12_001), np.zeros(12_000)
    for t, z in enumerate(rng.standard_t(5, 12_000) * np.sqrt(3 / 5)):
        y[t] = sigma[t] * z
        sigma[t + 1] = np.sqrt(0.05 + 0.1 * y[t] ** 2 + 0.85 * sigma[t] ** 2)
    truth = np.sign(level - 0.5) * sigma[:-1]
    for model in (GARCH(level, errors="t"), FilteredHS(level), GarchEVT(level)):
        fit = model.fit(y)
        assert np.mean(fit.fitted / truth) == pytest.approx(2.606, rel=0.06)
        assert np.mean(fit.shortfall / truth) == pytest.approx(3.449, rel=0.08)


def test_evt_is_filtered_hs_inside_its_threshold(returns):
    np.testing.assert_allclose(
        GarchEVT(0.2).fit(returns).fitted, FilteredHS(0.2).fit(returns).fitted
    )


def test_the_iteration_cap_is_not_convergence(returns, monkeypatch):
    monkeypatch.setattr(garch, "MAX_ITERATIONS", 1)
    monkeypatch.setattr(garch_fit, "MAX_ITERATIONS", 1)
    for model in (GARCH(0.01), tq.model("garch-qr", 0.01), GARCH(0.01, p=2, q=3)):
        with pytest.warns(tq.ConvergenceWarning, match="did not converge"):
            assert not model.fit(returns).converged
    with pytest.warns(tq.ConvergenceWarning, match="2 of 2 fits"):
        assert not tq.rolling_fit(GARCH(0.01), returns, 1000, 400).converged.any()


def test_impossible_parameters_are_refused(returns):
    with pytest.raises(ValueError, match="omega > 0"):
        GARCH(0.01).fix([0, -1, 0.1, 0.8], returns)
    with pytest.raises(ValueError, match="exactly"):
        GARCH(0.01).fix({"omega": 1}, returns)


@pytest.mark.parametrize(("asymmetric", "errors"), [(False, "normal"), (True, "t")])
@pytest.mark.parametrize(
    ("asset", "end", "days"),
    [("SP500", "1987-10-20", 500), ("SP500", "2020-03-17", 250), ("RRC", "1997", 500)],
)
def test_the_likelihood_is_no_lower_than_archs(asset, end, days, asymmetric, errors):
    window = tq.data.returns(asset)[:end].iloc[-days:]
    peer = arch_model(window, o=int(asymmetric), dist=errors, rescale=False).fit(disp="off")
    fit = GARCH(0.01, asymmetric=asymmetric, errors=errors).fit(window)
    assert fit.loglikelihood > peer.loglikelihood - 0.01


@settings(deadline=None, derandomize=True, max_examples=25)
@given(st.integers(0, 10_000), st.floats(0, 0.3), st.floats(0, 0.69), st.sampled_from([3, 8, 100]))
def test_no_fit_is_less_likely_than_the_truth(seed, alpha, beta, nu):
    shocks = np.random.default_rng(seed).standard_t(nu, 300) * np.sqrt((nu - 2) / nu)
    y, variance = np.zeros(300), 1.0
    for t, z in enumerate(shocks):
        y[t] = np.sqrt(variance) * z
        variance = 1 - alpha - beta + alpha * y[t] ** 2 + beta * variance
    model = GARCH(0.01, errors="t")
    fit = model.fit(y)
    assert fit.converged
    assert fit.params["alpha1"] + fit.params["beta1"] <= 1 + 1e-9
    assert fit.loglikelihood >= model.fix([0, 1 - alpha - beta, alpha, beta, nu], y).loglikelihood


@pytest.mark.parametrize(("asset", "name"), [("SP500", "gjr-t"), ("AAPL", "garch")])
def test_a_warm_refit_finds_what_a_fresh_fit_does(asset, name):
    returns, model = tq.data.returns(asset)[:"2000-11-15"].iloc[-560:], tq.model(name, 0.01)
    warm = tq.rolling_forecast(model, returns, 500)  # Apple lost half its value on 29 September
    fresh = [model.fit(returns.iloc[i : i + 500]).next_quantile for i in range(60)]
    np.testing.assert_allclose(warm, fresh, rtol=1e-5)


def test_daily_refits_depend_neither_on_workers_nor_on_later_days(returns):
    model, early = tq.model("gjr-t", 0.01), returns.iloc[:600]
    forecast = tq.rolling_forecast(model, early, 500)
    with parallel_config("threading"):  # Threads share their machine code, so every bit agrees.
        assert forecast.equals(tq.rolling_forecast(model, early, 500, n_jobs=2))
    assert forecast.iloc[:45].equals(tq.rolling_forecast(model, early.iloc[:545], 500))


@pytest.mark.parametrize("name", ["garch-t", "gjr-t"])
@pytest.mark.parametrize("seed", range(6))
def test_a_t_that_collapses_on_zero_returns_is_unsound(name, seed):
    rng = np.random.default_rng(seed)
    thin = rng.standard_t(5, 1000) * (rng.random(1000) > 0.7)
    with pytest.warns(tq.ConvergenceWarning, match="of the 1000 returns are exactly zero"):
        assert not tq.model(name, 0.01).fit(thin).converged


def test_a_halt_that_drains_the_volatility_is_unsound(returns):
    halted = returns.iloc[:500].copy()
    halted.iloc[-100:] = 0.0
    with pytest.warns(tq.ConvergenceWarning, match="volatility all but vanishes"):
        assert not GARCH(0.01).fit(halted).converged
