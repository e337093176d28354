"""The studies on a reader's own data: holidays, other levels, and too little of it."""

import numpy as np
import pandas as pd
import pytest

import tailquant as tq
from tailquant.studies import alvik, babyak, engle_manganelli, havel, moen, parmeggiani
from tailquant.studies._frames import over_holidays

MARKET = tq.data.returns("SP500")["2004":"2008"]
STOCKS = tq.data.sector_returns().loc["2004":"2008"].iloc[:, :5]


def with_holidays(table):
    """One day that every column lacks, and one that only the first does."""
    table = table.drop(table.index[[300, -40]])
    table.iloc[[0, 500, -20], 0] = np.nan
    return table


def test_a_holiday_has_the_last_value_and_no_change():
    days = pd.bdate_range("2020-01-06", periods=5)
    table = pd.DataFrame({"a": [np.nan, 1, np.nan, 3, 4]}, days).drop(days[3])
    level, change = (over_holidays(table, days, changes=flag)["a"] for flag in (False, True))
    np.testing.assert_array_equal(level, [np.nan, 1, 1, 1, 4])
    np.testing.assert_array_equal(change, [np.nan, 1, 0, 0, 4])


def test_havel_keeps_every_return_and_takes_other_levels():
    returns, sizes = MARKET.drop(MARKET.index[700]), with_holidays(STOCKS.abs())
    study = havel.run(returns, sizes, sizes, ["Dollars, his penalty"], levels=[0.025, 0.99])
    assert study.returns.index.equals(returns.index[2:])
    known = sizes.ffill().reindex(returns.index, method="ffill").shift()[2:]
    by_hand = tq.lasso(known, returns[2:], 0.99, havel.PENALTIES[0.01])
    pd.testing.assert_series_equal(study.lassos[0.99].params, by_hand.params)
    assert study.scores(0.025).index.isin(havel.ALL_DESIGNS).all()
    for kind in (ValueError, KeyError):
        with pytest.raises(kind, match=r"^0.05 was not run. The study has \[0.025, 0.99\]"):
            study.scores(0.05)


def test_moen_forecasts_through_the_funds_holidays():
    funds = with_holidays(STOCKS.iloc[:, :2])
    run = moen.run(MARKET[-700:], funds, 0.1)
    filled = pd.concat([funds[: MARKET.index[-251]], funds.reindex(MARKET.index[-250:]).fillna(0)])
    closed = moen.run(MARKET[-700:], filled, 0.1, like=run)
    assert run.as_run.index.equals(MARKET.index[-250:])
    pd.testing.assert_frame_equal(run.as_run, closed.as_run)


def test_parmeggiani_forecasts_through_the_benchmarks_holidays():
    funds, factors = MARKET[1:].to_frame("fund"), with_holidays(STOCKS)
    benchmark = STOCKS.iloc[:, 1].drop(STOCKS.index[-5])
    study = parmeggiani.run(funds[1:], benchmark, factors.bfill(), refit=999, models=["Benchmark"])
    assert study.losses(0.05).index.equals(MARKET.index[1002:])
    with pytest.raises(ValueError, match="was not run"):
        study.losses(0.025)


@pytest.mark.filterwarnings("ignore::tailquant.ConvergenceWarning")
def test_each_asset_of_a_table_keeps_its_own_days():
    table = with_holidays(STOCKS.iloc[:, :2])
    alone = table.iloc[:, :1].dropna()
    both, one = (engle_manganelli.run(data, "sav") for data in (table, alone))
    pd.testing.assert_frame_equal(both[one.columns], one)
    study = alvik.run(table, "2008", "2008", designs=["in sample"])
    assert study.samples[alone.columns[0]].index.isin(alone.index).all()
    with pytest.raises(ValueError, match=r"'held out' was not run.*\['in sample'\]"):
        study.against_har("held out")


def test_too_short_a_sample_is_named():
    with pytest.raises(ValueError, match="holds out its last 500 days"):
        engle_manganelli.run(MARKET[:400].to_frame(), "sav")
    with pytest.raises(ValueError, match="holds out its last 250 days"):
        moen.run(MARKET[:200], STOCKS, 0.05)


def test_babyak_warns_of_a_thin_cross_section_and_tests_either_tail():
    rng = np.random.default_rng(0)
    dates = pd.date_range("2000-01-07", periods=260, freq="W-FRI")
    rows = pd.MultiIndex.from_product([dates, range(22)], names=["date", "stock"])
    panel = pd.DataFrame({"return": rng.normal(size=len(rows)), "sector": "all"}, rows)
    panel = tq.return_characteristics(panel.reset_index())
    with pytest.warns(tq.InputWarning, match="cross-section is thin"):
        study = babyak.run(panel, "2003-06-01", [0.95], refit=99, rivals=False)
    assert study.summary(0.95, ["Normal"]).loc["Normal", "POF"] == 1
    with pytest.raises(ValueError, match="was not run"):
        study.summary(0.05, ["Normal"])
