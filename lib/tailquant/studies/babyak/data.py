"""Weekly panels for the study: from the bundled data, and from the study data."""

import numpy as np
import pandas as pd

from tailquant.cross_section import (
    accounting_characteristics,
    mark_members,
    return_characteristics,
)
from tailquant.cross_section.characteristics import latest_public
from tailquant.data import bundled
from tailquant.replication import study_files

WEEK = "W-FRI"
FIRST_WEEK, LAST_WEEK = "1995-01-06", "2021-12-31"
DELAY = 120  # days from a quarter's end until we take its accounts to be public
ACCOUNTS_END = "2019-06-28"  # the last reports are for the quarter that ends here
_HISTORY = "1993-01-01"
_FROM_RETURNS = ["return", "MEAN1", "MEAN2", "VOL", "SKEW"]


def _long(**tables: pd.DataFrame) -> pd.DataFrame:
    stacked = {name: table.stack() for name, table in tables.items()}
    return pd.DataFrame(stacked).rename_axis(["date", "stock"]).reset_index()


def bundled_panel() -> pd.DataFrame:
    """The bundled stocks' simple weekly returns, sectors and CSQR2 characteristics.

    The first and last weeks are incomplete, and are left out.

    Returns
    -------
    DataFrame
        One row for a stock in a week, with the columns ``date``, ``stock``, ``return`` (in
        percent), ``sector``, ``MEAN1``, ``MEAN2``, ``VOL`` and ``SKEW``.

    Examples
    --------
    >>> from tailquant.studies import babyak
    >>> babyak.bundled_panel()["stock"].nunique()
    447
    """
    logs = bundled.panel_returns().resample(WEEK).sum(min_count=1).iloc[1:-1]
    panel = _long(**{"return": 100 * np.expm1(logs / 100)}).dropna()
    return return_characteristics(panel.assign(sector=panel["stock"].map(bundled.sectors())))


def weekly_returns(prices: pd.Series) -> pd.Series:
    """Simple returns in percent, from each week's last price."""
    closes = prices.resample(WEEK).last()
    return 100 * (closes / closes.shift() - 1)


def spells() -> pd.DataFrame:
    """Stays in the index. The list starts in January 1996, and its first members stand for 1995."""
    table = study_files.membership().set_axis(["stock", "start", "end"], axis=1)
    founders = table["start"] == table["start"].min()
    return table.assign(start=table["start"].mask(founders, pd.Timestamp(_HISTORY)))


def _accounts(ticker: str, prices: pd.DataFrame) -> pd.DataFrame:
    """One firm's reports, with its shares in the units of the price file.

    The two files are adjusted for splits up to different years. The accounts give the middle of
    each quarter's price range, and the ratio of that to the same in the price file converts them.
    """
    reports = study_files.fundamentals(ticker)
    reports = reports[~reports.index.duplicated()]
    ends = pd.DatetimeIndex(reports.index)
    middle = (prices["High"].rolling("91D").max() + prices["Low"].rolling("91D").min()) / 2
    ratio = reports["Price"] / middle.reindex(ends, method="ffill")
    shares = reports["Shares split adjusted"] * ratio
    year = reports["Earnings"].rolling("320D")
    return pd.DataFrame(
        {
            "stock": ticker,
            "equity": reports["Shareholders equity"],
            "assets": reports["Assets"],
            "earnings": 4 * year.mean().where(year.count() >= 3),
            "shares": shares.where(shares > 0),
        }
    ).reset_index()


def carried(panel: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Let each firm's last figure stand once the accounts have ended. Rows are in date order."""
    late = panel["date"] >= ACCOUNTS_END
    return values.fillna(values[late].groupby(panel["stock"][late]).ffill())


def _with_accounts(panel: pd.DataFrame, accounts: pd.DataFrame) -> pd.DataFrame:
    """Add the market value, and CSQR1's characteristics as her section 3.3.4 defines them."""
    reports = accounts.rename(columns={"date": "end"})
    reports["public"] = reports["end"] + pd.Timedelta(days=DELAY)

    def latest(reports: pd.DataFrame) -> pd.DataFrame:
        known = latest_public(panel["date"], panel["stock"].to_numpy(), reports)
        return known.set_axis(panel.index)

    cap = panel["close"] * carried(panel, latest(reports.dropna(subset="shares"))["shares"])
    known = latest(reports)
    equity = carried(panel, known["equity"])
    market = weekly_returns(study_files.sp500()["Close"])
    found = accounting_characteristics(panel.assign(cap=cap), accounts, market, delay=DELAY)
    return found.drop(columns="close").assign(
        SIZE=cap,  # her text takes no logarithm
        BM=equity / cap,
        GROWTH=carried(panel, found["GROWTH"]),
        ROE=carried(panel, found["ROE"]),
        signed_roe=carried(panel, known["earnings"] / equity.where(equity != 0)),
        weight=cap.fillna(0),
    )


def study_panel() -> pd.DataFrame:
    """Every stock with prices, to 2021: membership, sector, market value and both sets."""
    with_accounts = set(study_files.symbols("fundamentals"))
    adjusted, closes, reports = {}, {}, []
    for ticker in study_files.symbols("stocks"):
        columns = ["Close", "Adj Close", *(["High", "Low"] if ticker in with_accounts else [])]
        prices = study_files.stock(ticker, columns).loc[_HISTORY:LAST_WEEK]
        if len(prices):
            adjusted[ticker], closes[ticker] = prices["Adj Close"], prices["Close"]
            if ticker in with_accounts:
                reports.append(_accounts(ticker, prices))
    total, close = (pd.DataFrame(p).resample(WEEK).last() for p in (adjusted, closes))
    panel = _long(
        **{"return": 100 * (total / total.shift() - 1)},
        **{"price return": 100 * (close / close.shift() - 1)},
        close=close,
    ).dropna(subset="close")

    # A firm keeps its sector of 2022, the list nearest to the thesis, or else that of another list.
    sectors = pd.concat(study_files.sectors(vintage) for vintage in ("2022", "2020", "latest"))
    panel["sector"] = panel["stock"].map(sectors[~sectors.index.duplicated()])
    panel = mark_members(panel.dropna(subset="sector"), spells())

    plain = return_characteristics(panel.assign(**{"return": panel["price return"]}))
    panel = panel.assign(**{f"price {name}": plain[name] for name in _FROM_RETURNS})
    panel = _with_accounts(return_characteristics(panel), pd.concat(reports, ignore_index=True))
    return panel[panel["date"] >= pd.Timestamp(FIRST_WEEK) - pd.Timedelta(weeks=1)]


def without_dividends(panel: pd.DataFrame) -> pd.DataFrame:
    """The study's panel on returns from prices alone, with CSQR2's characteristics to match."""
    return panel.assign(**{name: panel[f"price {name}"] for name in _FROM_RETURNS})
