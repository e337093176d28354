"""``tq.compare`` against the same study written out call by call."""

from itertools import product

import joblib
import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn.ensemble import GradientBoostingRegressor

import tailquant as tq
from tailquant.core import Estimate, Model
from tailquant.solvers import garch

RETURNS = {name: tq.data.returns(name)["2005":"2009"] for name in ("SP500", "WTI")}
SP500, LEVELS = RETURNS["SP500"], [0.05, 0.99]
MODELS = ["riskmetrics", "hs", "garch", "filtered-hs", "garch-qr", "caviar-sav"]


class Scaled(Model):
    """A user's model, which computes something from its level when it is made."""

    def __init__(self, level, limit=np.inf):
        super().__init__(level)
        self.limit, self.z = limit, norm.ppf(level)

    def parameter_names(self, sample):
        return ["sigma"]

    def fit_sample(self, sample, previous):
        if sample.y.std() > self.limit:
            raise ZeroDivisionError("too wild")
        return Estimate(np.array([sample.y.std()]), problem="odd" * (len(sample) % 2))

    def quantile_path(self, estimate, sample, first):
        return np.full(len(sample) - first + 1, self.z * estimate.params[0])


@pytest.fixture(scope="module")
def result():
    return tq.compare(RETURNS, MODELS, LEVELS, 500, 100)


def by_hand(returns, var, level, benchmark, horizon=1):
    losses = tq.check_loss(returns, var, level, horizon=horizon)
    in_set, rows = tq.model_confidence_set(losses)["p_value"], {}
    for name, q in var.items():
        test = tq.diebold_mariano(losses[name], losses[benchmark], horizon=horizon)
        tests = tq.backtest(returns, q, level, tests=["pof", "cc", "dq"], horizon=horizon)
        rows[name] = {
            "rate": tq.violations(returns, q, level, horizon=horizon).mean(),
            **tests["p_value"],
            "loss": losses[name].mean(),
            "relative_loss": losses[name].mean() / losses[benchmark].mean(),
            "dm": test["statistic"],
            "dm_p": test["p_value"],
            "mcs_p": in_set[name],
        }
    return pd.DataFrame(rows).T


def assert_rows(table, expected):
    np.testing.assert_allclose(table.loc[expected.index, expected.columns], expected, rtol=1e-9)


@pytest.mark.parametrize(("asset", "level"), list(product(RETURNS, LEVELS)))
def test_the_table_is_that_of_the_separate_calls(result, asset, level):
    r, table = RETURNS[asset], result.table.loc[asset, level]
    runs = {name: tq.rolling_fit(tq.model(name, level), r, 500, 100) for name in MODELS}
    var = pd.DataFrame({name: run.forecast for name, run in runs.items()})
    pd.testing.assert_frame_equal(result.forecasts[asset, level], var, check_exact=True)
    assert_rows(table, by_hand(r, var, level, "riskmetrics"))
    fz = {k: tq.fz_loss(r, var[k], runs[k].shortfall, level) for k in MODELS[:4]}
    for name, loss in fz.items():
        p_value = tq.diebold_mariano(loss, fz["riskmetrics"])["p_value"]
        assert table.loc[name, ["fz_loss", "fz_dm_p"]].tolist() == pytest.approx(
            [loss.mean(), p_value]
        )
    assert table.loc[MODELS[4:], "fz_loss"].isna().all()
    assert list(result.shortfalls[asset, level]) == MODELS[:4]


@pytest.mark.parametrize("name", tq.model_names())
def test_every_model_gives_its_own_forecasts_at_another_level(name):
    r = SP500[:620]
    found = tq.compare(r, {"A": tq.model(name, 0.1), "B": name}, [0.05, 0.9], 500, 60)
    for level in (0.05, 0.9):
        alone = tq.rolling_forecast(tq.model(name, level), r, 500, 60)
        for label in "AB":
            np.testing.assert_allclose(found.forecasts["SP500", level][label], alone, rtol=1e-9)


def test_levels_and_relatives_share_one_likelihood(monkeypatch):
    calls, maximise = [], garch.maximise
    monkeypatch.setattr(garch, "maximise", lambda *a, **k: calls.append(1) or maximise(*a, **k))
    found = tq.compare(SP500, ["garch", "filtered-hs", "garch-qr"], LEVELS, 1000, 100)
    assert len(calls) == found.table["fits"].iloc[0] == 3


def test_lists_are_crossed_and_every_window_has_the_same_days():
    windows, starts = [500, "expanding", 250], [None, "2008-06"]
    found = tq.compare(SP500, ["normal", "ewma-qr"], 0.05, windows, [200, 70], starts)
    assert found.table.index.names == ["asset", "level", "model", "window", "refit", "start"]
    assert found.pooled.index.names == found.table.index.names[1:]
    assert len(found.table.loc["SP500", 0.05, "normal"]) == 12
    for window, refit, start in product(windows, [200, 70], starts):
        long, model = window == "expanding", tq.model("ewma-qr", 0.05)
        first = start or SP500.index[500]
        q = tq.rolling_forecast(
            model, SP500, 1 if long else window, refit, expanding=long, start=first
        )
        loss = found.table.loc[
            ("SP500", 0.05, "ewma-qr", window, refit, start or "earliest"), "loss"
        ]
        assert loss == pytest.approx(tq.check_loss(SP500, q, 0.05).mean())


def test_a_model_can_have_its_own_window_and_refits():
    found = tq.compare(SP500, ["hs", "normal"], 0.05, {"hs": 250}, {"normal": 100})
    own = tq.rolling_forecast(tq.model("hs", 0.05), SP500, 250)[750:]
    np.testing.assert_array_equal(found.forecasts["SP500", 0.05]["hs"], own)
    assert found.table["fits"].tolist() == [13, 3]


def test_an_asset_with_a_short_past_starts_later_and_is_named():
    assets = {"old": SP500, "new": SP500["2006-06":]}
    with pytest.warns(tq.InputWarning, match=r"\['new'\] start later"):
        found = tq.compare(assets, ["normal"], 0.05, 250, start="2007")
    assert found.table["days"].tolist() == [len(SP500["2007":]), len(assets["new"]) - 250]


def test_finished_forecasts_take_part_on_the_common_days(result):
    var, es = (kind["SP500", 0.05]["hs"] for kind in (result.forecasts, result.shortfalls))
    tomorrow = pd.concat([var, pd.Series(-1.0, pd.to_datetime(["2010-01-04"]))])
    run = tq.rolling_fit(tq.model("hs", 0.05), SP500, 500)
    models = {"live": "hs", "short": var[100:-50], "pair": (var, es), "run": run, "more": tomorrow}
    table = tq.compare(SP500, models, 0.05, 500).table.loc["SP500", 0.05]
    assert set(table["days"]) == {len(var) - 150}
    np.testing.assert_allclose(table["loss"], tq.check_loss(SP500, var[100:-50], 0.05).mean())
    assert table["fz_loss"].notna().tolist() == [True, False, True, True, False]
    assert (table[["dm_p", "mcs_p"]] == 1).all(axis=None)


def test_finished_forecasts_can_be_keyed_in_any_usual_way(result):
    flat = {key: table["hs"] for key, table in result.forecasts.items()}
    models = {
        "flat": flat,
        "by asset": {a: pd.DataFrame({tau: flat[a, tau] for tau in LEVELS}) for a in RETURNS},
        "by level": {tau: {a: flat[a, tau] for a in RETURNS} for tau in LEVELS},
    }
    losses = tq.compare(RETURNS, models, LEVELS).table["loss"].unstack()
    for label in models:
        np.testing.assert_allclose(losses[label], result.table["loss"].xs("hs", level="model"))


def test_regressors_go_to_the_models_that_are_named():
    size, trees = SP500.abs().rename("size"), GradientBoostingRegressor(loss="quantile")
    trees.set_params(alpha=0.05, n_estimators=10, max_depth=1, random_state=0)
    models = {
        "alone": "caviar-sav",
        "line": tq.models.Regression,
        "trees": tq.models.Regression(0.05, trees),
    }
    found = tq.compare(SP500, models, [0.05, 0.1], 1000, 200, exog={"line": size, "trees": size})
    expected = {
        "alone": (tq.model("caviar-sav", 0.1), None),
        "line": (tq.models.Regression(0.1), size),
        "trees": (tq.models.Regression(0.1, trees.set_params(alpha=0.1)), size),
    }
    for label, (model, exog) in expected.items():
        q = tq.rolling_forecast(model, SP500, 1000, 200, exog=exog)
        np.testing.assert_allclose(found.forecasts["SP500", 0.1][label], q)


def test_ten_days_are_scored_as_overlapping_sums():
    r, models = SP500[:750], ["hs", "garch", "filtered-hs", "har-qr"]
    found = tq.compare(r, models, [0.05, 0.1], 500, 250, benchmark="garch", horizon=10)
    runs = {k: tq.rolling_forecast(tq.model(k, 0.1), r, 500, 250, horizon=10) for k in models}
    var = found.forecasts["SP500", 0.1]
    np.testing.assert_allclose(var, pd.DataFrame(runs), rtol=1e-12)
    assert_rows(found.table.loc["SP500", 0.1], by_hand(r, var, 0.1, "garch", 10))
    left = found.without("2007-06").table["days"].iloc[0]
    assert left == 250 - 9 - len(r["2007-06":"2007-06"]) - 9


def test_simulated_p_values_are_those_of_backtest():
    found = tq.compare(SP500, "riskmetrics", 0.05, simulations=99)
    q = found.forecasts["SP500", 0.05]["riskmetrics"]
    tests = tq.backtest(SP500, q, 0.05, tests=["pof", "cc", "dq"], simulations=99)["p_value"]
    assert found.table[tests.index].iloc[0].tolist() == tests.tolist()


def test_a_period_can_be_left_out(result):
    crossed = result.without([None, "2008", ("2008-09", "2009-03")])
    tables = {k: t.droplevel("without") for k, t in crossed.table.groupby("without", sort=False)}
    assert list(tables) == ["nothing", "2008", "2008-09 to 2009-03"]
    pd.testing.assert_frame_equal(tables["nothing"], result.table)
    pd.testing.assert_frame_equal(tables["2008"], result.without(2008).table)
    var = result.forecasts["WTI", 0.05].loc[lambda q: q.index.year != 2008]
    expected = by_hand(RETURNS["WTI"][var.index], var, 0.05, "riskmetrics")
    assert_rows(tables["2008"].loc["WTI", 0.05], expected)
    assert set(result.without("2008").without("2009").losses["WTI", 0.05].index.year) == {2007}
    for period in ("1987", "crisis", ("2008",), []):
        with pytest.raises(ValueError, match="period"):
            result.without(period)


def test_the_pooled_result_tests_one_series_for_all_the_assets(result):
    pooled, table = result.pooled.loc[0.05], result.table.xs(0.05, level="level")
    means = table.groupby("model", sort=False)[["rate", "relative_loss", "fz_loss"]].mean()
    np.testing.assert_allclose(pooled[means.columns], means)
    a, b = (result.losses[asset, 0.05] for asset in RETURNS)
    daily = (a / a["riskmetrics"].sum()).add(b / b["riskmetrics"].sum(), fill_value=0)
    test = tq.diebold_mariano(daily["hs"], daily["riskmetrics"])
    assert pooled.loc["hs", "dm"] == pytest.approx(test["statistic"])
    peer = MCS(daily, 0.1, seed=0)
    peer.compute()
    assert pooled["mcs_p"].to_dict() == pytest.approx(peer.pvalues["Pvalue"].to_dict())
    passes = (table["dq"] > 0.05).groupby("model", sort=False).sum()
    assert pooled["dq_passes"].tolist() == passes.tolist()


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(0.01, 1000), st.sampled_from([None, "Asia/Tokyo", "America/New_York"]))
def test_an_asset_entered_again_adds_no_evidence_whatever_its_units_or_zone(unit, zone):
    once = tq.compare(SP500, ["riskmetrics", "normal"], 0.05, refit=100)
    assets = {"a": SP500, "b": (unit * SP500).tz_localize(zone)}
    twice = tq.compare(assets, ["riskmetrics", "normal"], 0.05, refit=100)
    columns = ["relative_loss", "dm", "mcs_p", "fz_dm"]
    np.testing.assert_allclose(twice.pooled[columns], once.table[columns], rtol=1e-8)


def test_no_forecast_uses_the_future(result):
    day = "2008-10-15"
    spoilt = {asset: r.mask(r.index >= day, 1.5 * r) for asset, r in RETURNS.items()}
    changed = tq.compare(spoilt, MODELS, LEVELS, 500, 100)
    for key, honest in result.forecasts.items():
        pd.testing.assert_frame_equal(changed.forecasts[key][:day], honest[:day], rtol=1e-12)
        assert (changed.forecasts[key].iloc[-1] != honest.iloc[-1]).all()


def test_a_failure_is_named_and_costs_no_other_result():
    assets = {"calm": SP500, "wild": 10 * SP500}
    with pytest.warns(tq.InputWarning, match="failed.*Mine on wild.*ZeroDivisionError: too wild"):
        found = tq.compare(assets, {"hs": "hs", "Mine": Scaled(0.5, 5)}, LEVELS, 500)
    assert found.table.loc["wild", 0.05, "Mine"].isna().all()
    assert found.table["loss"].count() == 6
    assert found.pooled["relative_loss"].notna().tolist() == [True, False] * 2
    assert (
        found.problems[["asset", "model", "failed"]].values.tolist() == [["wild", "Mine", True]] * 2
    )
    own = tq.rolling_forecast(Scaled(0.99), SP500, 500, 21)
    np.testing.assert_array_equal(found.forecasts["calm", 0.99]["Mine"], own)
    with pytest.warns(tq.InputWarning, match="left out of .pooled"):
        found = tq.compare(assets, [Scaled(0.05, 5), "hs"], 0.05, 500)
    assert found.pooled["assets"].tolist() == [1, 1]
    assert found.table.loc["wild", 0.05, "hs"][["loss", "relative_loss"]].count() == 1
    with pytest.raises(ValueError, match=r"No model could be fitted.*too wild"):
        tq.compare(assets["wild"], Scaled(0.05, 5), 0.05)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_change_neither_the_results_nor_the_warnings(backend):
    def study(n_jobs):
        models = {"hs": "hs", "garch": "garch", "odd": tq.CAViaR("sav", 0.5)}
        stale = {"SP500": SP500, "stale": SP500.where(np.arange(len(SP500)) % 200 > 90, 0.0)}
        with pytest.warns(tq.ConvergenceWarning, match="on stale") as caught:
            found = tq.compare(stale, models, LEVELS, 500, 300, n_jobs=n_jobs)
        return found, [str(warning.message) for warning in caught]

    alone, said = study(1)
    with joblib.parallel_config(backend):
        together, again = study(2)
    assert said == again
    for name in ("table", "pooled", "problems"):
        pd.testing.assert_frame_equal(getattr(alone, name), getattr(together, name), rtol=0, atol=0)


def test_unsound_fits_are_counted_and_progress_is_shown(capsys):
    with pytest.warns(tq.ConvergenceWarning, match="Scaled on SP500.*odd"):
        found = tq.compare(SP500, [Scaled(0.05)], 0.05, [500, 501], 400, progress=True)
    assert found.table["unsound"].tolist() == [0, 2]
    assert "Forecasting: 100%" in capsys.readouterr().err


def test_a_table_of_assets_and_a_plain_array_are_taken():
    table = pd.DataFrame({"old": SP500, "new": SP500[100:]})
    assert tq.compare(table, "hs", 0.05, 250).table["days"].tolist() == [1009, 909]
    plain = tq.compare(SP500.to_numpy(), ["hs", "normal"], 0.05, 250).without((300, 399))
    assert plain.table.loc["returns", 0.05, "hs"]["days"] == 909


def test_a_default_that_depends_on_the_level_follows_it():
    class Own(Scaled):
        def __init__(self, level, z=None, limit=np.inf):
            super().__init__(level, limit)
            self.z = norm.ppf(level) if z is None else z

    found = tq.compare(SP500, {"A": Own(0.1, limit=9), "B": Own, "C": Own(0.1, -3.0)}, 0.01)
    q = found.forecasts["SP500", 0.01]
    np.testing.assert_array_equal(q["A"], q["B"])
    np.testing.assert_allclose(q["C"] / q["B"], -3 / norm.ppf(0.01))


def test_doubts_about_a_finished_forecast_name_it(result):
    var = result.forecasts["SP500", 0.05]["riskmetrics"]
    with pytest.warns(tq.InputWarning, match="Early on SP500.*seems to have seen them"):
        found = tq.compare(SP500, {"Sound": var, "Early": var.shift(-1)}, 0.05)
    assert found.problems["model"].tolist() == ["Early"]
    with pytest.warns(tq.InputWarning, match="start is 2006, but a finished forecast"):
        tq.compare(SP500, {"Sound": var}, 0.05, start="2006")


def test_a_week_counts_once_whichever_day_it_is_dated_by():
    weekly = SP500.resample("W-FRI").sum()
    assets = {"Friday": weekly, "Sunday": weekly.shift(2, "D"), "Monday": weekly.shift(-4, "D")}
    found = tq.compare(assets, ["riskmetrics", "normal"], 0.05, 100)
    np.testing.assert_allclose(found.pooled["dm"], found.table.loc["Friday", "dm"])


def test_dates_of_any_type_can_be_left_out():
    for dates in (SP500.index.date, SP500.index.to_period("D")):
        found = tq.compare(SP500.set_axis(dates), "normal", 0.05, 250, 250)
        days = found.without(range(2007, 2009)).table["days"]
        assert days.tolist() == [1009 - len(SP500[year:year]) for year in ("2007", "2008")]


def test_one_models_regressors_can_be_given_by_asset():
    sizes = {asset: r.abs().rename("size") for asset, r in RETURNS.items()}
    found = tq.compare(RETURNS, {"QR": tq.models.Regression}, 0.05, refit=300, exog=sizes)
    own = tq.rolling_forecast(
        tq.models.Regression(0.05), RETURNS["WTI"], 1000, 300, exog=sizes["WTI"]
    )
    np.testing.assert_array_equal(found.forecasts["WTI", 0.05]["QR"], own)


class Forgetful(Scaled):
    def __init__(self, level, secret):
        super().__init__(level)


VAR = pd.Series(-2.0, SP500.index)
RUN = tq.rolling_fit(tq.model("normal", 0.05), SP500, 500, 500)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"returns": {}}, "returns is empty"),
        ({"returns": {"A": SP500, "B": SP500.shift()}}, "Asset B.*missing"),
        ({"returns": {"A": SP500, "B": SP500[:400]}}, "Asset B.*too short"),
        ({"returns": {"A": SP500, "B": SP500.to_numpy()}}, "one kind of index"),
        ({"returns": {"A": SP500, "B": 0 * SP500}}, "Asset B.*must vary"),
        ({"models": []}, "models is empty"),
        ({"models": ["garch", "garh"]}, "Model garh.*must be one of"),
        ({"models": ["garch", "garch"]}, "distinct labels"),
        ({"models": ["garch", VAR]}, "Give it a label"),
        ({"models": {"A": "garch", "B": GradientBoostingRegressor()}}, "tq.models.Regression"),
        ({"models": {"A": "garch", "B": Forgetful(0.1, 1)}}, "function of the level"),
        ({"models": {"A": "garch", "B": VAR}, "level": LEVELS}, "several assets or levels"),
        ({"models": {"A": "garch", "B": {"JPM": VAR}}}, "no forecast for"),
        ({"models": {"A": "garch", "B": VAR[::2]}}, "Model B on SP500.*skips"),
        ({"models": {"A": "garch", "B": VAR[:400]}}, "0 have a forecast from every model"),
        ({"models": {"A": "garch", "B": (VAR, VAR / 2)}}, "wrong side"),
        ({"models": ["garch", "regime-switching"], "horizon": 10}, "one day only"),
        ({"level": [0.05, 99]}, "level must be"),
        ({"level": [0.05, 0.05]}, "distinct values"),
        ({"window": [500, "all"]}, "unless it is .expanding"),
        ({"window": [500, 50]}, "at least 100 days"),
        ({"window": {"gjr": 500}}, r"window names \['gjr'\]"),
        ({"refit": [21, 0]}, "refit must be"),
        ({"start": ["2008", "2005-06"]}, "Start later"),
        ({"start": "2020"}, "too short"),
        ({"benchmark": "hs"}, "benchmark must be one of"),
        ({"exog": VAR}, "exog must name the models"),
        ({"models": ["garch", "caviar-as"], "exog": SP500.drop(SP500.index[9])}, "tq.align"),
        ({"models": ["garch", "caviar-as"], "exog": {"caviar-as": {"JPM": VAR}}}, "lacks"),
        ({"models": {"A": "garch", "B": RUN}, "horizon": 2}, "level and horizon"),
        ({"models": {"A": "garch", "B": RUN}, "level": 0.01}, "level and horizon"),
        ({"models": {"A": "garch", "B": RUN}, "returns": RETURNS["WTI"]}, "other returns"),
        ({"models": ["garch", tq.models.HistoricalSimulation(0.1, 10)]}, "window at level"),
        ({"models": {("garch", 1): "garch"}}, "text or a number"),
        ({"models": ["garch", "range-hs"], "returns": RETURNS, "exog": -VAR}, "own range"),
        ({"window": [{"garch": 500}]}, "either a list"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_refused_before_any_fit(arguments, message, monkeypatch):
    monkeypatch.setattr(garch, "maximise", lambda *_, **__: pytest.fail("it began to fit"))
    usual = {"returns": SP500, "models": ["garch"], "level": 0.05, "window": 500}
    with pytest.raises((ValueError, TypeError), match=message):
        tq.compare(**usual | arguments)
