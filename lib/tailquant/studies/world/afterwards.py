"""Rivals that were added after the test: those of the protocol, fitted to all earlier days."""

from collections import Counter

import pandas as pd

from tailquant.studies.world.contest import BENCHMARK, Contest
from tailquant.studies.world.rivals import QUARTER, race

HERO = "Pooled, tracked"
RIVALS = {"GJR-t, all days": "gjr-t", "CAViaR, all days": "caviar-as"}


def long_windows(contest: Contest, level: float) -> pd.DataFrame:
    """Each rival's relative loss, the pooled model's test against it, and its unsound fits."""
    tables, unsound = {}, Counter[str]()
    for market, returns in contest.returns.items():
        table = contest.forecasts[market][level][[BENCHMARK, HERO]]
        long = race({market: returns}, RIVALS, level, "expanding", QUARTER, table.index[0])
        tables[market] = {level: table.join(long.forecasts[market, level])}
        unsound.update(long.table["unsound"].droplevel(["asset", "level"]).to_dict())
    again = Contest(contest.returns, tables, pd.Series(unsound))
    scores = {
        "Loss": again.relative(level).mean(),
        "Statistic": again.test(level, HERO)["statistic"],
        "Unsound": again.unsound,
    }
    return pd.DataFrame(scores).loc[list(RIVALS)]
