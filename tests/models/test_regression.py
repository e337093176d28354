"""A quantile regression on the user's own regressors."""

from copy import copy

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tailquant as tq
from tailquant.models import Regression

R = tq.data.returns("SP500")["2007":"2008"]
X = pd.DataFrame({"size": R.abs(), "VIX": tq.align(tq.data.vix(), R, closes_later=False)})


def boosted(**options):
    return GradientBoostingRegressor(loss="quantile", n_estimators=8, subsample=0.7, **options)


def binned(**options):
    return HistGradientBoostingRegressor(loss="quantile", max_iter=8, **options)


def piped(**options):
    select = make_column_transformer((StandardScaler(), ["VIX"]))
    return make_pipeline(select, QuantileRegressor(alpha=0, **options))


def searched(scoring=None, **options):
    grid = {"quantileregressor__alpha": [0.001, 0.01, 0.03]}
    return GridSearchCV(piped(**options), grid, scoring=scoring, cv=TimeSeriesSplit(2))


def pinball(level):
    return make_scorer(mean_pinball_loss, alpha=level, greater_is_better=False)


class Scaled:
    """No part of scikit-learn: a multiple of the VIX, at a level that only it knows."""

    def __init__(self, tau):
        self.tau = tau

    def fit(self, X, y):
        self.multiple = np.quantile(y / X["VIX"], self.tau)

    def predict(self, X):
        return self.multiple * X[["VIX"]]


@pytest.mark.parametrize(("level", "horizon"), [(0.05, 1), (0.99, 1), (0.05, 5)])
def test_the_linear_model_agrees_with_statsmodels(level, horizon):
    run = tq.rolling_fit(Regression(level), R, 400, 60, exog=X, horizon=horizon)
    lagged, ahead = sm.add_constant(X.shift()), R.rolling(horizon).sum().shift(1 - horizon)
    rows = slice(61, 461 - horizon)
    peer = sm.QuantReg(ahead[rows], lagged[rows]).fit(level, p_tol=1e-10, max_iter=20_000)
    np.testing.assert_allclose(run.forecast[60:], peer.predict(lagged[460:]), rtol=1e-4)
    assert list(run.params) == ["intercept", "size", "VIX"]


def test_a_linear_fit_has_a_regressions_table():
    fit = Regression(0.25).fit(R, X)
    expected = tq.quantile_regression(X.shift()[1:], R[1:], 0.25)
    pd.testing.assert_frame_equal(fit.summary(), expected.summary())
    assert Regression(0.25).fix(fit.params, R, X).loss == fit.loss
    assert list(Regression(0.25).fit(R, R.abs().rename(None)).params.index) == ["intercept", "exog"]


@pytest.mark.parametrize("level", [0.05, 0.9])
@pytest.mark.parametrize(
    ("given", "by_hand"),
    [
        (QuantileRegressor(alpha=0), lambda at: QuantileRegressor(quantile=at, alpha=0)),
        (boosted(), lambda at: boosted(alpha=at, random_state=0)),
        (boosted(alpha=0.05, random_state=3), lambda at: boosted(alpha=at, random_state=3)),
        (binned(), lambda at: binned(quantile=at)),
        (piped(), lambda at: piped(quantile=at)),
        (searched(), lambda at: searched(pinball(at), quantile=at)),
        (searched(pinball(0.05)), lambda at: searched(pinball(at), quantile=at)),
    ],
)
def test_an_estimator_follows_the_level_and_agrees_with_a_fit_by_hand(given, by_hand, level):
    before = repr(clone(given))
    model = copy(Regression(0.05, given))
    model.level = level
    forecast = tq.rolling_forecast(model, R, 400, 999, exog=X)
    peer = by_hand(level).fit(X[:399], R[1:400])
    np.testing.assert_allclose(forecast, peer.predict(X[399:-1]))
    assert repr(given) == before
    assert not hasattr(given, "n_features_in_")


@pytest.mark.parametrize("estimator", [None, boosted(), binned(), piped(), Scaled(0.05)])
def test_the_public_checks_pass(estimator):
    assert tq.check_model(Regression(0.05, estimator), R[:300], X) is None


def test_the_public_checks_pass_on_their_own_data():
    assert tq.check_model(Regression(0.01)) is None


def test_an_estimator_is_fitted_to_complete_sums():
    linear, by_estimator = (
        tq.rolling_forecast(Regression(0.05, estimator), R, 400, 60, exog=X, horizon=5)
        for estimator in (None, QuantileRegressor(alpha=0))
    )
    pd.testing.assert_series_equal(linear, by_estimator)


def test_level_overrules_the_estimators_quantile_and_says_so():
    with pytest.warns(tq.InputWarning, match="quantile 0.95, but level is 0.05"):
        model = Regression(0.05, searched(quantile=0.95))
    assert model.fit(R, X).next_quantile < 0


def test_an_estimator_without_a_quantile_cannot_change_its_level():
    model = Regression(0.05, Scaled(0.05))
    model.level = 0.04
    with pytest.raises(ValueError, match="one model for each level"):
        model.fit(R, X)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [(QuantileRegressor(alpha=50), "alpha=0"), (Scaled(0.1), "another quantile")],
)
def test_a_doubtful_fit_warns(estimator, message):
    with pytest.warns(tq.ConvergenceWarning, match=message):
        Regression(0.01, estimator).fit(R, X)


@pytest.mark.parametrize("estimator", [QuantileRegressor, "boosting", StandardScaler()])
def test_what_is_no_estimator_is_refused(estimator):
    with pytest.raises(TypeError, match="fit and predict"):
        Regression(0.05, estimator)


@pytest.mark.parametrize(
    ("estimator", "exog", "message"),
    [
        (GradientBoostingRegressor(), X, "loss='squared_error'"),
        (make_pipeline(StandardScaler(), HistGradientBoostingRegressor()), X, "loss='quantile'"),
        (LinearRegression(), X, "must fit a quantile"),
        (Scaled(0.95), X, "must fit a quantile"),
        (None, None, "Pass them as exog"),
        (None, X.rolling(5).mean(), "complete from 2007-01-09"),
        (None, X[4:], "complete from 2007-01-09"),
        (None, X.drop(X.index[9]), r"tq\.align"),
        (None, X.drop(X.index[9]).reindex(X.index), r"NaN.*tq\.align"),
        (None, X.assign(twice=2 * X["VIX"]), r"\['VIX', 'twice'\].*collinear"),
        (None, X.assign(const=1.0), r"\['const'\] are constant"),
        (None, X.rename(columns={"VIX": "intercept"}), "distinct names"),
    ],
)
def test_mistakes_are_named(estimator, exog, message):
    with pytest.raises(ValueError, match=message):
        Regression(0.05, estimator).fit(R, exog)
