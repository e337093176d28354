"""Lining up the studies' data, and holding and reshaping their results."""

from typing import Any, NoReturn

import pandas as pd

from tailquant.core import alerts
from tailquant.core.alignment import align


class NotRunError(KeyError, ValueError):
    """A result was asked for that the study does not have."""

    __str__ = ValueError.__str__  # a KeyError would put it in quotes


class Runs(dict[Any, Any]):
    """Results by level, model and so on. Asked for one that is missing, it says which it has."""

    def __missing__(self, key: Any) -> NoReturn:
        parts = zip(*(k if isinstance(k, tuple) else (k,) for k in self), strict=True)
        choices = " by ".join(str(list(dict.fromkeys(part))) for part in parts)
        raise NotRunError(f"{key!r} was not run. The study has {choices}. Choose from those.")


def hold_out(returns: pd.Series, days: int) -> pd.Series:
    """The returns before the last so many days."""
    if len(returns) <= days:
        raise ValueError(
            f"The sample is too short: the study holds out its last {days} days, but has only "
            f"{len(returns)} with complete data. Use several years more."
        )
    return returns.iloc[:-days]


def over_holidays(table: Any, dates: pd.Index, *, changes: bool) -> Any:
    """The rows on these dates. On a column's holiday its last value stands, or its change is 0."""
    rows = table.reindex(dates)
    dated = all(isinstance(index, pd.DatetimeIndex) for index in (dates, table.index))
    if rows.notna().to_numpy().all() or rows.isna().to_numpy().all() or not dated:
        return rows
    # A table that has ended is not on holiday, so its later rows stay missing.
    on = pd.Series(0.0, dates).loc[: table.index.max() + pd.Timedelta(days=4)]
    known = align(table, on, closes_later=False)
    if not changes:
        return known.reindex(dates)
    with alerts.unreported(alerts.InputWarning):  # they have just been given
        seen = align(table.notna().cumsum(), on, closes_later=False)
    return known.where(seen.diff() != 0, 0 * known).reindex(dates)


def unstack_in_order(values: pd.Series, level: int | str = -1) -> pd.DataFrame:
    """Move one level of the index to the columns, with all labels in order of first appearance.

    pandas has an option for this, but in version 2.2 it puts values under the wrong labels.

    Examples
    --------
    >>> import pandas as pd
    >>> from tailquant.studies._frames import unstack_in_order
    >>> unstack_in_order(pd.Series({("b", "y"): 1, ("a", "x"): 2, ("b", "x"): 3, ("a", "y"): 4}))
       y  x
    b  1  3
    a  4  2
    """
    rows, columns = values.index.droplevel(level).unique(), values.index.unique(level)
    return values.unstack(level).reindex(index=rows, columns=columns)
