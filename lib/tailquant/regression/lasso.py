"""Lasso quantile regression: the path, and a fit at a chosen penalty."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import checks
from tailquant.regression import penalty as rules
from tailquant.regression.linear import RegressionFit
from tailquant.regression.table import Table, read_table
from tailquant.solvers.lasso import Lasso


def _read(X: Any, y: Any) -> Table:
    table = read_table(X, y)
    if not table.X.shape[1]:
        raise ValueError("X must have a column to select, but has none. Check the selection.")
    return table


class LassoPath:
    """The result of :func:`~tailquant.lasso_path`.

    Everything is indexed by the penalty, from the largest to the smallest.

    Attributes
    ----------
    params : DataFrame
        One row a penalty: the intercept, then the slopes in the units of ``X``.
    size : Series
        The number of slopes that are not zero.
    loss : Series
        The mean check loss in sample, without the penalty.
    """

    def __init__(self, fits: list[RegressionFit], names: list[Any]) -> None:
        self._fits = fits
        index = pd.Index([fit.penalty for fit in fits], name="penalty")
        rows = [fit._params for fit in fits]
        self.params = pd.DataFrame(rows, index, columns=["intercept", *names])
        slopes = self.params.iloc[:, 1:]
        self.size = (slopes != 0).sum(axis=1).rename("size")
        self.loss = pd.Series([fit.loss for fit in fits], index, name="loss")

    def __repr__(self) -> str:
        return f"<Lasso path: {len(self.size)} penalties, up to {self.size.max()} slope(s)>"

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """A DataFrame of the fitted quantiles in sample, with one column for each penalty."""
        return self._by_penalty([fit.fitted for fit in self._fits])

    def predict(self, X: Any) -> pd.DataFrame:
        """Compute the fitted quantiles at new values of the regressors.

        Parameters
        ----------
        X : DataFrame, Series or array
            The regressors, without a constant. A DataFrame's columns are matched by name. An array
            needs them in the order of the fit.

        Returns
        -------
        DataFrame
            One row for each row of ``X``, and one column for each penalty.
        """
        return self._by_penalty([fit.predict(X) for fit in self._fits])

    def _by_penalty(self, columns: list[pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(np.column_stack(columns), columns[0].index, self.params.index)


def lasso_path(
    X: Any, y: Any, level: float, penalties: Any = None, *, standardise: bool = True
) -> LassoPath:
    r"""Fit the lasso quantile regression exactly at each of many penalties.

    Each fit starts from the one before, and minimises

    .. math:: \frac1n \sum_t \rho_\tau(y_t - \beta_0 - \mathbf{x}_t'\beta)
              + \lambda \sum_j s_j |\beta_j|.

    Dropped slopes are exactly zero. There may be more columns than rows.

    Parameters
    ----------
    X : DataFrame, Series or array
        The regressors, one column each and without a constant: an unpenalised intercept is added.
        Nothing is lagged.
    y : Series or array
        The response. It is matched to ``X`` by label when both are pandas objects.
    level : float
        The quantile's probability, in (0, 1).
    penalties : list of float, optional
        Positive values of :math:`\lambda`. By default there are 25 in equal ratios, from one that
        just zeroes every slope down to a hundredth of it.
    standardise : bool, default True
        If true, :math:`s_j` is the standard deviation of column :math:`j`, so its units do not
        matter. If false it is 1, as in :func:`quantile_regression`. Either way, the slopes come
        back in the units of ``X``.

    Returns
    -------
    LassoPath
        The ``params``, ``size`` and ``loss`` at each penalty, from the largest to the smallest.

    References
    ----------
    Tibshirani (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal
    Statistical Society, Series B*.

    Belloni and Chernozhukov (2011). L1-penalized quantile regression in high-dimensional sparse
    models. *The Annals of Statistics*.

    Examples
    --------
    Of 100 regressors only the first matters, and a large penalty drops even that.

    >>> import numpy as np
    >>> import tailquant as tq
    >>> X = np.random.default_rng(0).normal(size=(40, 100))
    >>> path = tq.lasso_path(X, 3 * X[:, 0], level=0.5, penalties=[1.0, 0.2])
    >>> path.params["x1"].round(2).to_dict()
    {1.0: 0.0, 0.2: 3.0}
    """
    level = checks.check_level(level)
    grid = rules.check_penalties(penalties)
    table = _read(X, y)
    solver = Lasso(table.X, table.y, level, checks.check_flag(standardise, "standardise"))
    if grid is None:
        grid = rules.default_grid(solver)
    fits = [RegressionFit(table, level, float(each), solver.solve(each)) for each in grid]
    return LassoPath(fits, table.labels)


class LassoFit(RegressionFit):
    """The result of :func:`~tailquant.lasso`.

    It also has all the members of :class:`~tailquant.regression.linear.RegressionFit`.

    Attributes
    ----------
    penalty : float
        The penalty that was given or chosen.
    scores : DataFrame
        One row for each penalty tried. Cross-validation gives the held-out ``loss``, its
        ``std_error`` and each fold's loss. BIC gives the in-sample ``loss``, the ``size`` and the
        ``criterion``. It is empty when there was no search.
    """

    def __init__(self, table: Table, level: float, choice: rules.Choice) -> None:
        super().__init__(table, level, choice.penalty, choice.solution)
        self._choice, self.scores = choice, choice.scores

    def __repr__(self) -> str:
        kept = f"{len(self.selected)} of {self._table.X.shape[1]} regressor(s)"
        return f"<Lasso quantile regression at {self.level:g}: penalty {self.penalty:.3g}, {kept}>"

    @property
    def selected(self) -> list[Any]:
        """A list of the names of the regressors whose slopes are not zero."""
        labels = self._table.labels
        return [labels[j] for j in np.flatnonzero(self._params[1:])]

    def refit(self) -> "LassoFit":
        """Fit the selected columns without the penalty. The other slopes stay at zero.

        This undoes the shrinkage but not the selection, so there are still no standard errors.

        Returns
        -------
        LassoFit
            The post-lasso fit. Its ``penalty`` is still the one that selected the columns.
        """
        solution = rules.refit(self._table.X, self._table.y, self.level, self._choice.solution)
        return LassoFit(self._table, self.level, self._choice._replace(solution=solution))


def lasso(
    X: Any,
    y: Any,
    level: float,
    penalty: float | str = "cv",
    *,
    standardise: bool = True,
    penalties: Any = None,
    folds: int = 5,
    gap: int = 0,
    seed: int = 0,
) -> LassoFit:
    r"""Fit a lasso quantile regression, with a penalty that is given or chosen by a rule.

    The objective is that of :func:`lasso_path`. With :math:`n` rows and :math:`k` columns:

    ``"cv"``
        The lowest check loss in time-ordered cross-validation. The later half of the rows is cut
        into blocks, and each is forecast from a fit, and a scaling, of the rows before it.
    ``"cv-1se"``
        The largest penalty within one standard error, across blocks, of that lowest loss.
    ``"bic"``
        The lowest :math:`\log(\text{loss}) + d \log(n) / 2n`, among fits with :math:`d \le n/2`
        slopes. It keeps too many when the columns are many or the level is extreme.
    ``"hbic"``
        The same for many columns: each slope costs :math:`\max(1, \log k)` times as much.
    ``"bc"``
        Belloni and Chernozhukov's rule: 1.1 times the 90% quantile of the largest score that noise
        gives a column, from 1,000 simulations. It needs only one fit, so it is the quickest.

    Parameters
    ----------
    X : DataFrame, Series or array
        The regressors, one column each and without a constant. Nothing is lagged. For
        cross-validation the rows must run oldest first.
    y : Series or array
        The response. It is matched to ``X`` by label when both are pandas objects.
    level : float
        The quantile's probability, in (0, 1).
    penalty : float or {"cv", "cv-1se", "bic", "hbic", "bc"}, default "cv"
        A positive number, or one of the rules above.
    standardise : bool, default True
        Penalise each slope in proportion to its column's standard deviation, so that the units of
        the columns do not matter. The slopes always come back in the units of ``X``.
    penalties : list of float, optional
        The values that cross-validation or BIC tries. By default they are those of
        :func:`lasso_path`, and cross-validation stops after three rising losses that are all more
        than 2% above the lowest.
    folds : int, default 5
        The number of blocks in cross-validation, at least 2.
    gap : int, default 0
        The number of rows left out before each block. Responses that overlap, such as h-day
        returns, need a gap of h - 1.
    seed : int, default 0
        The seed of the simulations of ``"bc"``.

    Returns
    -------
    LassoFit
        The fit, with the ``penalty`` that was chosen and the regressors that it ``selected``.

    References
    ----------
    Tibshirani (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal
    Statistical Society, Series B*.

    Belloni and Chernozhukov (2011). L1-penalized quantile regression in high-dimensional sparse
    models. *The Annals of Statistics*.

    Lee, Noh and Park (2014). Model selection via Bayesian information criterion for quantile
    regression models. *Journal of the American Statistical Association*.

    Examples
    --------
    >>> import numpy as np
    >>> import tailquant as tq
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 300))
    >>> fit = tq.lasso(X, 2 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=200), 0.25, penalty="bc")
    >>> fit.selected, fit.refit().params[fit.selected].round().tolist()
    (['x1', 'x2'], [2.0, -2.0])
    """
    tuner = rules.Tuner(
        checks.check_level(level),
        rules.check_penalty(penalty),
        checks.check_flag(standardise, "standardise"),
        checks.check_count(folds, "folds", 2),
        checks.check_count(gap, "gap", 0),
        checks.check_count(seed, "seed", 0),
    )
    grid = rules.check_penalties(penalties)
    table = _read(X, y)
    if grid is not None and (penalty == "bc" or not isinstance(penalty, str)):
        raise ValueError(
            f"penalties is for a rule that searches, but penalty={penalty!r} makes no search. "
            "Leave it out, or use lasso_path."
        )
    if penalty in ("cv", "cv-1se") and isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        checks.check_dates(table.index, "For time-ordered cross-validation, X")
    return LassoFit(table, tuner.level, tuner.choose(table.X, table.y, grid))
