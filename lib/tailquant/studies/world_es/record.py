"""The contest of expected shortfall on the world's markets, for the record."""

import pandas as pd

from tailquant.replication.results import Results
from tailquant.studies.world.record import catalogue, market
from tailquant.studies.world_es.contest import Contest, run

_BY_MARKET = {"loss": "Losses", "depth": "Depths", "widest": "Widest VaR"}


def record(contest: Contest) -> Results:
    """Lay out a contest's scores."""
    results, scores = Results("the test markets, from 2013"), contest.scores
    models = scores.groupby("model", sort=False)
    results.add_table("Means", models.mean().loc[:, :"depth"])
    results.add_table("Passes", models.sum().loc[:, "pof":])
    for column, table in _BY_MARKET.items():
        results.add_table(table, scores[column].unstack()[contest.losses.columns])
    results.add_table("Tests", contest.tests().round(2))
    years = pd.DatetimeIndex(contest.losses.index.get_level_values("date")).year
    results.add_table("Years", contest.losses.groupby(years).mean())
    results.add_table("Unsound fits", contest.unsound.to_frame("Count"))
    return results


def replicate() -> Results:
    """Run the contest on the test markets.

    It needs the study data. The command ``tailquant replicate world-es`` calls it, and records the
    results.

    Returns
    -------
    Results
        Every number that is recorded for this contest.
    """
    return record(run({name: market(name) for name in catalogue().query("set == 'test'").index}))
