"""Another market's series, as known at this market's close."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailquant as tq

DAYS = pd.bdate_range("2020-01-06", periods=60)
EXOG, RETURNS = pd.Series(np.arange(60.0), DAYS, name="VIX"), pd.Series(0.0, DAYS[10:])
holidays = st.lists(st.integers(1, 58), max_size=6, unique=True)


@given(holidays, holidays, holidays, st.booleans())
@settings(derandomize=True, deadline=None, max_examples=40)
def test_each_column_agrees_with_merge_asof(ours, first, second, later):
    returns = EXOG.drop(DAYS[ours])
    columns = {"a": EXOG.drop(DAYS[first]), "b": -EXOG.drop(DAYS[second])}
    aligned = tq.align(pd.DataFrame(columns), returns, closes_later={"a": later, "b": not later})
    for (name, column), exact in zip(columns.items(), (not later, later), strict=True):
        peer = pd.merge_asof(
            returns.rename("r"),
            column.rename(name),
            left_index=True,
            right_index=True,
            allow_exact_matches=exact,
        )
        pd.testing.assert_series_equal(aligned[name], peer[name])


def test_news_after_the_close_cannot_help_a_forecast():
    """The other market closes later, and so has seen half of tomorrow's return."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2010-01-04", periods=1500)
    overnight, by_day = (pd.Series(rng.normal(size=1500), days) for _ in range(2))
    returns, other = (overnight.shift() + by_day)[2:], by_day + overnight
    model = tq.models.Regression(0.05)
    leaky, honest = (
        model.fit(returns, tq.align(other, returns, closes_later=later)).params["exog"]
        for later in (False, True)
    )
    assert leaky == pytest.approx(0.5, abs=0.15)
    assert honest == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize(
    "redate",
    [
        lambda days: days.tz_localize("America/New_York"),
        lambda days: days.tz_localize("Asia/Tokyo"),
        lambda days: (days + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
        lambda days: days + pd.Timedelta(hours=9),
        lambda days: days.as_unit("s"),
        lambda days: days.to_period("D"),
        lambda days: pd.Index(days.date),
    ],
)
@pytest.mark.parametrize("later", [False, True])
def test_only_the_dates_count(redate, later):
    expected = EXOG[10:] - later
    moved = tq.align(EXOG.set_axis(redate(DAYS)), RETURNS, closes_later=later)
    pd.testing.assert_series_equal(moved, expected)
    index = redate(RETURNS.index)
    moved = tq.align(EXOG, RETURNS.set_axis(index), closes_later=later)
    pd.testing.assert_series_equal(moved, expected.set_axis(index))


@pytest.mark.parametrize("ending", ["W-FRI", "W-SAT", "W-SUN"])
def test_a_week_does_not_see_fridays_later_close(ending):
    days = pd.bdate_range("2024-01-01", periods=30)
    weekday = pd.Series(days.day_of_week, days, dtype=float)
    weeks = weekday.resample(ending).sum()
    for returns in (weeks, weeks.to_period()):
        assert set(tq.align(weekday, returns, closes_later=True)) == {3}
        assert set(tq.align(weekday, returns, closes_later=False)) == {4}


def test_a_month_is_known_at_its_end():
    monthly = pd.Series([12.0, 1.0, 2.0], pd.period_range("2019-12", periods=3, freq="M"))
    aligned = tq.align(monthly, RETURNS, closes_later=True)
    assert aligned[["2020-01-31", "2020-02-03", "2020-03-02"]].tolist() == [12, 1, 2]


def test_nothing_is_filled_backwards():
    aligned = tq.align(EXOG[12:], RETURNS, closes_later=True)
    np.testing.assert_array_equal(aligned[:4], [np.nan, np.nan, np.nan, 12])


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (EXOG[:50], r"ended.* exog on 7 day\(s\), first after 2020-03-13"),
        (pd.DataFrame({"a": EXOG, "b": EXOG.drop(DAYS[20:40])}), "'b' on 10 day.*2020-01-31"),
        (EXOG.tz_localize("Asia/Tokyo").tz_convert("UTC"), "Sundays but no Fridays"),
    ],
)
def test_doubtful_series_warn(exog, message):
    with pytest.warns(tq.InputWarning, match=message):
        assert tq.align(exog, RETURNS, closes_later=False).notna().all(axis=None)


@pytest.mark.parametrize(
    ("exog", "later", "message"),
    [
        (EXOG, None, "True or False"),
        (EXOG, "no", "True or False"),
        (EXOG.to_frame(), {"SPY": True}, r"each of \['VIX'\]"),
        (EXOG.to_numpy(), True, "with dates"),
        (EXOG.reset_index(drop=True), True, "with dates"),
        (EXOG[:0], True, "with dates"),
        (EXOG[::-1], True, "sort_index"),
        (EXOG.set_axis(DAYS.astype(str)), True, "to_datetime"),
        (EXOG.set_axis(pd.date_range("2020", periods=60, freq="h")), True, "one row a date"),
        (EXOG.shift(99, freq="D"), True, "no value that was known"),
        (pd.DataFrame({"a": EXOG, "b": np.nan}), True, "'b' has no value"),
        (pd.DataFrame({"a": EXOG, "b": "text"}), True, "real numbers"),
    ],
)
def test_mistakes_are_named(exog, later, message):
    with pytest.raises(ValueError, match=message):
        tq.align(exog, RETURNS, closes_later=later)


def test_the_user_must_say_which_closes_later():
    with pytest.raises(TypeError, match="closes_later"):
        tq.align(EXOG, RETURNS)
