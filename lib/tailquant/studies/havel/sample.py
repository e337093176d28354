"""Havel's days, stocks and prices, rebuilt from the study data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailquant.data._location import data_folder
from tailquant.replication import study_files
from tailquant.replication.published import read_printed

STATED = ("1999-05-05", "2020-05-05")
# His tables rest on 5,281 returns, not the stated 5,284. These dates give that number, and put the
# first GARCH violation on the day that he prints. The first is that of the first regressors.
START, END = "1999-05-06", "2020-05-01"
COEFFICIENTS = {0.05: "Table A.2", 0.01: "Table A.3"}

_PRICES = ["Open", "High", "Low", "Close"]
_LISTED_LATER = {"HWM", "MET", "TPR", "VIAC", "WRK", "WU"}  # their prices start after his sample
_FILED_AS = {"BF.B": "BF-B", "CTL": "LUMN", "LB": "BBWI"}


@dataclass(frozen=True)
class Sample:
    """The index's percent returns, and Garman-Klass volatilities dated by their own day.

    Attributes
    ----------
    dollars : DataFrame
        Of his stocks, on the dollar prices of 2020.
    percent : DataFrame
        The same on log prices.
    unadjusted : DataFrame
        ``dollars`` on the prices of November 2023, which later splits have rescaled.
    members : DataFrame
        The same for another reading of his rule: those that a history of the index's membership
        lists throughout his sample, and the others that his tables name, Brown-Forman aside.
    """

    returns: pd.Series
    dollars: pd.DataFrame
    percent: pd.DataFrame
    unadjusted: pd.DataFrame
    members: pd.DataFrame


def printed(table: str) -> pd.DataFrame:
    """The cells of one of his tables, by row."""
    cells = read_printed("havel")
    return cells[cells["table"] == table].set_index("row")


def his_tickers(joined: pd.Series) -> list[str]:
    """His stocks, by a rule that gives his count, from the dates on which members joined.

    A member without a date counts as an early one.
    """
    early = joined.index[~(joined > STATED[0])]
    return sorted(_FILED_AS.get(name, name) for name in early if name not in _LISTED_LATER)


def range_volatility(bars: pd.DataFrame) -> pd.Series:
    """Garman and Klass's best analytic estimator, his equation 2.6, in the units of the prices."""
    u, d, c = (bars[name].to_numpy() - bars["Open"].to_numpy() for name in _PRICES[1:])
    variance = 0.511 * (u - d) ** 2 - 0.019 * (c * (u + d) - 2 * u * d) - 0.383 * c**2
    return pd.Series(np.sqrt(variance.clip(min=0)), bars.index)


def _split_factors() -> pd.Series:
    """What takes a price adjusted to November 2023 back to one adjusted to the summer of 2020.

    Each stands for a stock's splits and spin-offs in between. We have no record of their source,
    and have not checked them against a list of corporate actions.
    """
    factors = pd.read_csv(data_folder() / "published" / "havel-split-factors.csv", index_col=0)
    return factors["factor"].rename(_FILED_AS)


def load() -> Sample:
    """Read the stocks for which we have prices. Of his 212 we lack AGN, BLL and PKI."""
    filed = set(study_files.symbols("stocks"))
    his = [name for name in his_tickers(study_files.joined()) if name in filed | {"BF-B"}]
    spells = study_files.membership()
    throughout = (spells["start_date"] <= STATED[0]) & ~(spells["end_date"] < STATED[1])
    named = {name for table in COEFFICIENTS.values() for name in printed(table).index}
    members = sorted({*spells["ticker"][throughout], *named} & filed)

    bars = {name: study_files.stock(name, _PRICES)[START:END] for name in sorted({*his, *members})}
    unadjusted = pd.DataFrame({name: range_volatility(bar) for name, bar in bars.items()})
    return Sample(
        returns=100 * np.log(study_files.sp500()["Close"]).diff(),
        dollars=unadjusted[his] * _split_factors().reindex(his, fill_value=1.0),
        percent=100 * pd.DataFrame({name: range_volatility(np.log(bars[name])) for name in his}),
        unadjusted=unadjusted[his],
        members=unadjusted[members],
    )
