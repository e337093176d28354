"""The returns of a position, from a file of prices, returns or profits, of one asset or several."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailquant.core.volatility import screened_volatility
from tailquant.readers import headings, screens
from tailquant.readers.bars import read_bars
from tailquant.readers.columns import Column, called
from tailquant.readers.headings import says
from tailquant.readers.options import Options
from tailquant.readers.prices import (
    closing_columns,
    dated_prices,
    is_crsp,
    price_column,
    price_values,
)
from tailquant.readers.roles import with_other_returns
from tailquant.readers.table import FilePath, Table, open_tables
from tailquant.readers.text import flag

_MISSING_CODES = (-66, -77, -88, -99, -99.99, -999, -9999)  # CRSP's and Kenneth French's
_MOST_LEVERAGE = 50  # Weights of this total size are taken for amounts.
SCALES = {"percent": 100.0, "fraction": 1.0}


@dataclass(frozen=True)
class Reading:
    """What a user can say about a column's meaning. The command's ``--help`` describes each."""

    column: str | None = None
    kind: str | None = None
    units: str | None = None
    changes: bool = False
    no_range: bool = False


@dataclass(frozen=True)
class ReturnFile:
    """A position's daily gains, and how they were obtained."""

    returns: pd.Series
    measure: str  # "log return", "simple return" or "profit"
    units: str  # "percent", "fraction" or, for a profit, "money"
    columns: tuple[str, ...]
    dates: pd.Index  # Of the rows that were read.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    prices: pd.Series | None = None
    ranges: pd.Series | None = None  # Each day's volatility from its high and low.
    assets: pd.DataFrame | None = None  # A portfolio's returns before their weights.

    def as_log(self) -> "ReturnFile":
        """Make returns that add up over days."""
        if self.measure != "simple return":
            return self
        scale = SCALES[self.units]
        if self.returns.min() <= -scale:
            raise ValueError(
                f"the return of {self.returns.idxmin():%Y-%m-%d} loses everything, so it cannot be "
                "compounded. Check --units and the weights."
            )
        returns = scale * np.log1p(self.returns / scale)
        notes = (*self.notes, "Converted to log returns, which add up over the horizon.")
        return replace(self, returns=returns, measure="log return", notes=notes)


def _column(table: Table, reading: Reading) -> Column:
    gains = called(table.columns, headings.OUTCOME)
    wanted = reading.kind != "prices" and (reading.kind or not closing_columns(table.columns))
    if reading.column is None and gains and wanted:
        return table.one(with_other_returns(table, gains, table.columns), "column", "returns")
    return price_column(table, reading.column)


def _kind(table: Table, column: Column) -> str:
    """Prices wander and stay above zero. Returns change sign, and forget their last value."""
    values, name = np.array(list(table.readable(column).values())), column.label
    if is_crsp(column) or len(values) < 2:
        return "prices"
    wanders = np.diff(values).var() < 0.5 * values.var() and len(values) >= 30
    signed, a_close = (values < 0).mean() > 0.1, bool(closing_columns([column]))
    if signed and not wanders and not a_close:
        if headings.names_losses(name):
            return "losses"
        if says(name, headings.PROFIT):
            return "pnl"
        return "log-returns" if says(name, r"\b(log|ln|logret\w*)\b") else "returns"
    erratic = len(values) >= 30 and np.diff(values).var() > 1.4 * values.var()
    a_result = erratic or (says(name, headings.OUTCOME) and not wanders)
    if (signed and (wanders or erratic)) or (a_result and not a_close):
        raise ValueError(
            f"it is not clear what the column {name!r} holds. It starts "
            f"{'; '.join(f'{value:g}' for value in values[:3])}. For prices give --kind prices; "
            "for a spread or a running total, --changes; and for each day's result, --kind "
            "returns, --kind pnl or --kind losses. From a gross return such as 1.01, first take 1."
        )
    return "prices"


def _units(
    table: Table, column: Column, returns: pd.Series, sign: str, kind: str, given: str | None
) -> str:
    if given is not None:
        return given
    if sign == "%" or "%" in column.label or says(column.label, r"\b(pct|percent)\b"):
        return "percent"
    if sign or kind in ("pnl", "losses"):
        return "money"
    size = returns.std()
    units = "fraction" if size < 0.08 else "percent" if 0.25 < size < 20 else None
    if units is None:
        raise ValueError(
            f"the units of {column.label!r} are not clear: a typical move is {size:.3g}. Give "
            "--units percent or --units fraction, or --kind pnl if it is money."
        )
    table.warnings.append(
        f"The file does not give the units of {column.label!r}. A typical move is {size:.3g}, so "
        f"they were taken to be {units!r}. Settle that with --units, or with --kind pnl for money."
    )
    return units


def _from_returns(table: Table, column: Column, kind: str, given: str | None) -> ReturnFile:
    values, sign = table.numbers(column)
    usual = np.median(np.abs(list(values.values())))
    faults = {
        row: f"has {value:g} in the column {column.label!r}, which is a code for a missing return"
        for row, value in values.items()
        if value in _MISSING_CODES and -value > 30 * usual and kind.endswith("returns")
    }
    table.reject(faults, "a code for a missing return")
    rows = table.dated([row for row in values if row not in faults])
    returns = rows.map(values).astype(float) * (-1 if kind == "losses" else 1)
    units = _units(table, column, returns, sign, kind, given)
    measure = (
        "profit" if units == "money" else "log return" if kind == "log-returns" else "simple return"
    )
    table.notes.append(
        f"Took {column.label!r} as "
        + ("losses, and changed their sign" if kind == "losses" else f"{measure}s")
        + {"percent": ", in percent.", "fraction": ", as fractions.", "money": ", in money."}[units]
    )
    table.warnings += screens.gaps(returns.index, prices=False)
    table.warnings += screens.stale(returns, f"{column.label!r} is zero")
    return ReturnFile(returns, measure, units, (column.label,), returns.index)


def _ranges(table: Table, column: Column, prices: pd.Series, rows: pd.Series) -> pd.Series | None:
    """The range's volatility, if the file has a sound one on most days."""
    if not called(table.columns, rf"\b(adj)?({headings.BARS['high']})\b"):
        return None
    try:
        bars, reports = read_bars(table, column, prices, rows)
    except ValueError as error:
        table.notes.append(f"Did not use the day's range: {str(error).partition('. ')[0]}.")
        return None
    if (sound := bars["high"].notna().mean()) < 0.5:
        table.warnings.append(
            f"Did not use the day's range, which is sound on {sound:.0%} of days. "
            + " ".join(reports)
        )
        return None
    ranges, doubts = screened_volatility(bars)
    table.warnings += reports + doubts
    return ranges.iloc[1:]


def _one_asset(whole: Table, reading: Reading) -> ReturnFile:
    table = whole.beside(column := _column(whole, reading))
    kind = reading.kind or ("prices" if reading.changes else _kind(table, column))
    if kind != "prices":
        if reading.changes:
            raise ValueError(f"--changes is for prices, not {kind}. Leave one of the two out.")
        file = _from_returns(table, column, kind, reading.units)
    elif reading.units is not None:
        raise ValueError(
            f"--units is for returns, but {column.label!r} holds prices. Leave it out."
        )
    else:
        values = price_values(table, column, reading.changes)
        rows = table.dated(list(values))
        prices = dated_prices(table, values, rows, reading.changes)
        source = (column.label,), prices.index
        if reading.changes:
            table.notes.append("Took the changes in price, which are the profits on one unit.")
            file = ReturnFile(prices.diff().iloc[1:], "profit", "money", *source, prices=prices)
        else:
            ranges = None if reading.no_range else _ranges(table, column, prices, rows)
            returns = 100 * np.log(prices).diff().iloc[1:]
            file = ReturnFile(
                returns, "log return", "percent", *source, prices=prices, ranges=ranges
            )
    return replace(file, notes=tuple(table.notes), warnings=tuple(table.warnings))


def _compounded(every: pd.DataFrame, shared: pd.Index, like: ReturnFile) -> pd.DataFrame:
    """Each asset's simple return, or its profit, from one shared date to the next."""
    every = every.loc[: shared[-1]]
    ends = shared[shared.searchsorted(every.index)]
    if like.units == "money":
        totals = every.groupby(ends).sum()
    else:
        scale = SCALES[like.units]
        growth = np.exp(every / scale) if like.measure == "log return" else 1 + every / scale
        totals = scale * (growth.groupby(ends).prod() - 1)
    # If some asset starts earlier, nothing says which of its days the first shared date spans.
    return totals if every.index[0] == shared[0] else totals.iloc[1:]


def _check_shares(weights: Mapping[str, float]) -> None:
    """Refuse weights that are percentages or amounts, and not shares of the position."""
    total, gross = sum(weights.values()), sum(map(abs, weights.values()))
    if (percent := abs(total - 100) <= 0.5) or gross >= _MOST_LEVERAGE:
        shares = ",".join(f"{n}={w if percent else 100 * w / gross:g}%" for n, w in weights.items())
        raise ValueError(
            f"the weights add up to {total:,.10g}, but each must be a share of the position. If "
            f"they are {'percentages' if percent else 'amounts of money'}, give "
            + flag("weights", shares)
            + ("" if percent else f" --position {gross:.15g}")
        )


def _portfolio(files: dict[str, ReturnFile], weights: Mapping[str, float]) -> ReturnFile:
    """Weight the assets' simple returns, or their profits, on the days that all of them have."""
    first, *others = files.values()
    if any(
        (f.measure, f.units, f.prices is None) != (first.measure, first.units, first.prices is None)
        for f in others
    ):
        kinds = ", ".join(
            f"{n}: {'prices' if f.prices is not None else f'{f.measure}s in {f.units}'}"
            for n, f in files.items()
        )
        raise ValueError(f"the assets are not all of one kind ({kinds}). Give --kind or --units.")
    every = pd.DataFrame({n: f.returns if f.prices is None else f.prices for n, f in files.items()})
    assets = shared = every.sort_index().dropna()
    if len(shared) < 2:
        raise ValueError("the assets share fewer than two dates. Leave out the one that differs.")
    if first.prices is not None:  # From the shared days' prices, so that no move is lost.
        assets = (shared.diff() if first.units == "money" else 100 * shared.pct_change()).iloc[1:]
    else:
        assets = _compounded(every.sort_index(), shared.index, first)

    def gathered(part: str) -> list[str]:
        lists = {name: getattr(file, part) for name, file in files.items()}
        common = [text for text in getattr(first, part) if all(text in x for x in lists.values())]
        return common + [
            f"{n}: {text}" for n, x in lists.items() for text in x if text not in common
        ]

    notes, warnings, total = gathered("notes"), gathered("warnings"), sum(weights.values())
    if len(shared) < len(every):
        warnings.append(
            f"Left out {len(every) - len(shared):,} dates on which some asset has no value. The "
            "others' moves on those dates count on the next date that all have."
        )
    if first.units != "money":
        notes.append(
            "Weighted the assets' simple returns, as for a portfolio rebalanced every day."
        )
        _check_shares(weights)
        if abs(total - 1) > 0.005:
            warnings.append(
                f"The weights add up to {total:g}, not 1. They were used as given, each as a share "
                "of the position. For amounts of money, give shares and --position."
            )
    return ReturnFile(
        assets @ pd.Series(weights),
        "profit" if first.units == "money" else "simple return",
        first.units,
        tuple(file.columns[0] for file in files.values()),
        shared.index,
        tuple(notes),
        tuple(warnings),
        assets=assets,
    )


def read_returns(
    path: FilePath, reading: Reading, options: Options, weights: Mapping[str, float] | None = None
) -> ReturnFile:
    """Read one asset's returns or, with ``weights`` by column or ticker, a portfolio's."""
    if weights and options.ticker is not None:
        raise ValueError("--weights names the assets. Leave out --ticker.")
    with open_tables(path, options, list(weights) if weights else [options.ticker]) as tables:
        if not weights:
            return _one_asset(tables[0], reading)
        files = [_one_asset(table, replace(reading, no_range=True)) for table in tables]
        return _portfolio(dict(zip(weights, files, strict=True)), weights)
