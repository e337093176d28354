"""The contest on the world's markets, for the record."""

import numpy as np
import pandas as pd

from tailquant.core.volatility import garman_klass
from tailquant.data._location import data_folder
from tailquant.readers.bars import screen
from tailquant.replication.results import Results
from tailquant.replication.study_cache import locate
from tailquant.studies.world.afterwards import long_windows
from tailquant.studies.world.contest import LEVELS, Contest, run

_HEROES = {"Pooled, tracked": "with ranges", "Pooled closes, tracked": "on closes"}


def catalogue() -> pd.DataFrame:
    """Each market's class, set, usable dates, and the year from which its range is sound."""
    return pd.read_csv(data_folder() / "world.csv", index_col="name")


def market(name: str) -> tuple[pd.Series, pd.Series | None]:
    """One market's percent log returns, with dividends where the file has them, and its ranges."""
    entry = catalogue().loc[name]
    table = pd.read_csv(locate(f"world/{name}.csv.gz"), index_col=0, dtype=str)
    dates = pd.to_datetime(table.index.str[:10], format="%Y-%m-%d", errors="coerce")
    table = table.set_axis(dates)[dates.notna()]  # some files have three rows of headings
    table = table.rename(columns=lambda heading: heading.lower().replace(" ", ""))
    table = table.filter(["open", "high", "low", "close", "adjclose"]).astype(float)
    table = table.sort_index().loc[entry["first"] : entry["last"]].dropna(subset="close")
    holiday = (table["close"] == table["close"].shift()) & (table["high"] == table["low"])
    table = table[~holiday]
    returns = 100 * np.log(table.get("adjclose", table["close"])).diff().iloc[1:]
    if pd.isna(entry["range_from"]):
        return returns, None
    bars = screen(table[["open", "high", "low", "close"]])[0]
    return returns, garman_klass(bars).loc[f"{entry['range_from']:.0f}" :]


def _label(level: float) -> str:
    return f"{100 * level:g}%"


def record(contest: Contest, markets: pd.DataFrame) -> Results:
    """Lay out a contest's scores, with a column a level."""
    results = Results("the test markets, from 2013")

    def add(table: str, columns: dict[float, pd.Series]) -> None:
        results.add_table(table, pd.DataFrame(columns).rename(columns=_label))

    relative = {level: contest.relative(level) for level in LEVELS}
    passes = {level: contest.passes(level) for level in LEVELS}
    years = {level: contest.by_year(level) for level in LEVELS}
    add("Relative loss", {level: table.mean() for level, table in relative.items()})
    add("Wins", {level: (table < 1 - 1e-9).sum() for level, table in relative.items()})
    for test in ("Count", "DQ"):
        add(f"{test} passes", {level: table[test] for level, table in passes.items()})
    for model, words in _HEROES.items():
        own = {level: table[model] for level, table in relative.items()}
        add(f"Markets, {words}", own)
        add(f"Classes, {words}", {k: v.groupby(markets["class"]).mean() for k, v in own.items()})
        add(f"Years, {words}", {level: table[model] for level, table in years.items()})
        add(f"Tests, {words}", {k: contest.test(k, model)["statistic"] for k in LEVELS})
    days = {name: len(tables[LEVELS[0]]) for name, tables in contest.forecasts.items()}
    sizes = pd.DataFrame({"Markets": 1, "With ranges": markets["range_from"].notna(), "Days": days})
    results.add_table("Sizes", sizes.groupby(markets["class"]).sum())
    results.add_table("Unsound fits", contest.unsound.to_frame("Count"))
    for level in (0.01, 0.05):
        results.add_table(f"Long windows, {_label(level)}", long_windows(contest, level))
    return results


def replicate() -> Results:
    """Run the contest on the test markets.

    It needs the study data. The command ``tailquant replicate world`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that is recorded for this contest.
    """
    markets = catalogue().query("set == 'test'")
    return record(run({name: market(name) for name in markets.index}), markets)
