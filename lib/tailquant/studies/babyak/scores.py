"""A run's forecasts, scored as the thesis scores them, and tested as it does not."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
from scipy.special import chdtrc
from statsmodels.stats.multitest import multipletests

from tailquant.cross_section.regression import CSQRFit
from tailquant.evaluation import coverage, diebold_mariano, durations
from tailquant.evaluation.hits import violated
from tailquant.solvers.linear import pinball
from tailquant.studies._frames import Runs

# Her TBF (equation 24) adds up the waits' statistics alone, without that of POF.
TESTS = {"POF": coverage.pof, "TUFF": durations.tuff, "TBF": durations.tbfi, "CCI": coverage.cci}
ALL = slice(None)


@dataclass
class Study:
    """The result of :func:`run`.

    Its methods score the models on the weeks that they have in common.

    Attributes
    ----------
    returns : DataFrame
        The weekly returns, with one column for each sector.
    forecasts : dict of DataFrame
        By level and model, the VaR forecasts, with the same columns.
    fits : dict of CSQRFit
        By level and model, the cross-sectional regressions.
    explosive : dict of float
        By level, the share of her CAViaR's fits that were explosive.
    unsound : dict of int
        By level and model, the number of a time-series model's fits that met a problem.
    """

    returns: pd.DataFrame
    forecasts: dict[tuple[float, str], pd.DataFrame] = field(default_factory=Runs)
    fits: dict[tuple[float, str], CSQRFit] = field(default_factory=Runs)
    explosive: dict[float, float] = field(default_factory=dict)
    unsound: dict[tuple[float, str], int] = field(default_factory=dict)

    def add(self, level: float, model: str, forecast: pd.DataFrame, start: str) -> None:
        """Add a model's forecasts, so that it can be scored with the others.

        Parameters
        ----------
        level : float
            The forecasts' level.
        model : str
            A name for the model.
        forecast : DataFrame
            The weekly forecasts, with a column for every sector and no gaps from ``start`` on.
        start : str
            The first date to keep.
        """
        weeks = self.returns.loc[start : forecast.index[-1]].index
        if forecast.reindex(weeks).isna().any(axis=None):
            raise ValueError(f"{model} cannot forecast every sector from {start} on. Start later.")
        self.forecasts[level, model] = forecast.loc[start:]

    def _common(
        self, level: float, models: Sequence[str], weeks: slice
    ) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        last = min(self.forecasts[level, model].index[-1] for model in models)
        chosen = {model: self.forecasts[level, model].loc[weeks].loc[:last] for model in models}
        return self.returns.loc[chosen[models[0]].index], chosen

    def losses(self, level: float, models: Sequence[str], weeks: slice = ALL) -> pd.DataFrame:
        """Compute each week's check loss, averaged over the sectors.

        Parameters
        ----------
        level : float
            One of the levels that were run.
        models : list of str
            The names of the models to score.
        weeks : slice, optional
            The weeks to score, such as ``slice("2008", "2009")``. By default, all.

        Returns
        -------
        DataFrame
            One row for each week, and one column for each model.
        """
        returns, chosen = self._common(level, models, weeks)
        means = {
            m: pinball((returns - q).to_numpy(), level).mean(axis=1) for m, q in chosen.items()
        }
        return pd.DataFrame(means, returns.index)

    def by_sector(self, level: float, models: Sequence[str], weeks: slice = ALL) -> pd.DataFrame:
        """Backtest each model in each sector.

        Parameters
        ----------
        level : float
            One of the levels that were run.
        models : list of str
            The names of the models to score.
        weeks : slice, optional
            The weeks to score, such as ``slice("2008", "2009")``. By default, all.

        Returns
        -------
        DataFrame
            One row for each sector and model, with ``Violations (%)``, the mean check loss as
            ``Score``, and whether ``POF``, ``TUFF``, ``TBF`` and ``CCI`` reject at 5% significance.
        """
        returns, chosen = self._common(level, models, weeks)
        rows = {}
        paths = {model: table[returns.columns].to_numpy().T for model, table in chosen.items()}
        for place, (sector, r) in enumerate(zip(returns, returns.to_numpy().T, strict=True)):
            for model in models:
                q = paths[model][place]
                hits = violated(r, q, level)
                outcomes = {name: test(hits, min(level, 1 - level)) for name, test in TESTS.items()}
                rows[sector, model] = {
                    "Violations (%)": 100 * hits.mean(),
                    "Score": pinball(r - q, level).mean(),
                    **{name: chdtrc(o.df, o.statistic) < 0.05 for name, o in outcomes.items()},
                }
        index = pd.MultiIndex.from_tuples(rows, names=["sector", "model"])
        return pd.DataFrame(rows.values(), index)

    def summary(self, level: float, models: Sequence[str], weeks: slice = ALL) -> pd.DataFrame:
        """Summarise the sectors, as her tables do.

        Parameters
        ----------
        level : float
            One of the levels that were run.
        models : list of str
            The names of the models to score.
        weeks : slice, optional
            The weeks to score, such as ``slice("2008", "2009")``. By default, all.

        Returns
        -------
        DataFrame
            One row for each model. ``Violations (%)`` and ``Score`` are means over the sectors.
            ``Wins`` counts the sectors in which it has the lowest score, and each test's column
            those in which it passes.
        """
        detail = self.by_sector(level, models, weeks)
        table = detail[["Violations (%)", "Score"]].groupby("model", sort=False).mean()
        winners = detail["Score"].unstack().idxmin(axis=1)
        table["Wins"] = winners.value_counts().reindex(table.index, fill_value=0)
        return table.join((~detail[list(TESTS)]).groupby("model").sum()).rename_axis(None)

    def lead(
        self, model: str, rivals: Sequence[str], levels: Sequence[float], weeks: slice = ALL
    ) -> pd.DataFrame:
        """Measure by how much one model's check loss is below its rivals', and test that.

        Parameters
        ----------
        model : str
            The model's name.
        rivals : list of str
            The names of the models to compare it with.
        levels : list of float
            Some of the levels that were run.
        weeks : slice, optional
            The weeks to score, such as ``slice("2008", "2009")``. By default, all.

        Returns
        -------
        DataFrame
            One row for each rival and level. ``Lead (%)`` and its ``Standard error`` are in percent
            of the rival's loss. The ``p-value`` is Diebold and Mariano's, and ``Holm`` adjusts it
            for the number of rows.
        """
        rows = {}
        for level in levels:
            for rival in rivals:
                losses = self.losses(level, [model, rival], weeks)
                test, scale = diebold_mariano(losses[rival], losses[model]), losses[rival].mean()
                rows[rival, f"{100 * level:g}%"] = {
                    "Lead (%)": 100 * test["difference"] / scale,
                    "Standard error": 100 * test["std_error"] / scale,
                    "p-value": test["p_value"],
                }
        table = pd.DataFrame(rows).T
        return table.assign(Holm=multipletests(table["p-value"], method="holm")[1])
