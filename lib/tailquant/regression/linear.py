"""Linear quantile regression with labelled results."""

import numbers
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import alerts, checks, tails
from tailquant.regression import inference
from tailquant.regression.table import Table, as_matrix, read_signs, read_table, read_weights
from tailquant.solvers.linear import METHODS, Design, Solution, pinball


class RegressionFit:
    """The result of :func:`~tailquant.quantile_regression`.

    Attributes
    ----------
    level : float
        The quantile's probability.
    penalty : float
        The weight of the L1 penalty; 0 if there was none.
    loss : float
        The mean check loss in sample, with any weights and without the penalty.
    converged : bool
        Whether the solver proved the fit optimal.
    """

    def __init__(self, table: Table, level: float, penalty: float, solution: Solution) -> None:
        self._table, self._params = table, solution.params
        self._fitted = self._params[0] + table.X @ self._params[1:]
        self.level, self.penalty, self.converged = level, penalty, solution.optimal
        losses = pinball(table.y - self._fitted, level)
        self.loss = float((losses if table.weights is None else losses * table.weights).mean())
        if not self.converged:
            alerts.warn(
                f"The solver stopped after {solution.pivots} pivots without proving its fit "
                "optimal. Remove nearly collinear columns.",
                alerts.ConvergenceWarning,
            )

    def __repr__(self) -> str:
        n, k = self._table.X.shape
        return f"<Quantile regression at {self.level:g}: {n} rows, {k} regressor(s)>"

    @cached_property
    def params(self) -> pd.Series:
        """A Series of the coefficients, with any intercept first."""
        params = pd.Series(self._params, index=["intercept", *self._table.labels], name="estimate")
        return params if self._table.intercept else params.iloc[1:]

    @cached_property
    def fitted(self) -> pd.Series:
        """A Series of the fitted quantile of each row, in sample."""
        return pd.Series(self._fitted, index=self._table.index, name="fitted")

    @cached_property
    def std_errors(self) -> pd.Series:
        """A Series of standard errors, by the default method of :meth:`covariance`."""
        return pd.Series(np.sqrt(np.diag(self.covariance())), self.params.index, name="std_error")

    @property
    def pseudo_r2(self) -> float:
        """Koenker and Machado's share of the best constant's check loss that the fit removes.

        It is in sample, and for this level only. Without an intercept it can be negative.

        References
        ----------
        Koenker and Machado (1999). Goodness of fit and related inference processes for quantile
        regression. *Journal of the American Statistical Association*.
        """
        y, weights = self._table.y, self._table.weights
        shares = None if weights is None else weights / len(y)
        losses = pinball(y - tails.sample_tail(y, self.level, shares).quantile, self.level)
        constant = float(np.average(losses, weights=weights))
        return 1 - self.loss / constant if constant > 0 else np.nan

    def predict(self, X: Any) -> pd.Series:
        """Compute the fitted quantile at new values of the regressors.

        Parameters
        ----------
        X : DataFrame, Series or array
            The regressors, without a constant. A DataFrame's columns are matched by name. An array
            needs them in the order of the fit.

        Returns
        -------
        Series
            One quantile for each row of ``X``, with the same index.
        """
        names, k = self._table.names, len(self._params) - 1
        if isinstance(X, pd.Series) and names is not None and set(X.index) == set(names):
            X = X.to_frame().T  # one row of a DataFrame
        if isinstance(X, pd.DataFrame) and names is not None:
            if missing := [name for name in names if name not in X.columns]:
                raise ValueError(f"X lacks the column(s) {missing}. Supply all of {names}.")
            X = X[names]
        matrix = as_matrix(X)
        if matrix.shape[1] != k:
            raise ValueError(
                f"X must have the {k} column(s) of the fit, but has {matrix.shape[1]}. Leave out "
                "the intercept, and pass a single row as [[x1, x2, ...]]."
            )
        index = X.index if isinstance(X, pd.Series | pd.DataFrame) else None
        return pd.Series(self._params[0] + matrix @ self._params[1:], index=index, name="quantile")

    @property
    def _on_a_bound(self) -> bool:
        signs = self._table.signs
        return signs is not None and bool(signs[self._params[1:] == 0].any())

    def covariance(
        self, method: str = "auto", *, draws: int = 500, block: int = 1, seed: int = 0
    ) -> pd.DataFrame:
        """Estimate the covariance matrix of the coefficients.

        It raises ``ValueError`` for a fit with a penalty, or with a slope that ``signs`` holds at
        zero.

        Parameters
        ----------
        method : {"auto", "kernel", "iid", "bootstrap"}, default "auto"
            ``"iid"`` assumes that the errors have one distribution at every ``x``. ``"kernel"``,
            Powell's sandwich, does not. Both use the Hall-Sheather bandwidth. ``"bootstrap"``
            refits on resampled rows. With only a few dozen rows beyond the quantile, the first two
            can be much too small. So ``"auto"`` takes the kernel if at least 100 rows are expected
            there, and otherwise the bootstrap. With fewer than 10 that falls short too, and it
            warns.
        draws : int, default 500
            The number of bootstrap samples, at least 2.
        block : int, default 1
            The bootstrap resamples blocks of this many consecutive rows. Use more than 1 if the
            rows are dependent.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        DataFrame
            One row and one column for each coefficient.

        References
        ----------
        Koenker (2005). Quantile Regression. *Cambridge University Press*.

        Hall and Sheather (1988). On the distribution of a studentized quantile. *Journal of the
        Royal Statistical Society, Series B*.
        """
        checks.check_choice(method, "method", ("auto", "kernel", "iid", "bootstrap"))
        if self.penalty > 0:
            raise ValueError(
                f"Standard errors do not hold for a penalised fit (penalty={self.penalty:g}), "
                "whose coefficients are biased towards zero. Fit with penalty=0."
            )
        if self._on_a_bound:
            raise ValueError(
                "Standard errors do not hold when a rule on the signs keeps a slope at zero. Drop "
                "the columns whose slopes are zero, bearing in mind that the data chose them."
            )
        X, y, intercept = self._table.X, self._table.y, self._table.intercept
        residuals = y - self._fitted
        if (weights := self._table.weights) is not None:  # the same fit, without weights
            X = np.column_stack([np.ones(len(y)), X]) if intercept else X
            X, y, residuals = ((weights * data.T).T[weights > 0] for data in (X, y, residuals))
            intercept = False
        if method == "auto":
            method = inference.choose_method(len(y), self.level)
        if method == "bootstrap":
            checks.check_count(draws, "draws", 2)
            inference.check_block(block, len(y))
            matrix = inference.bootstrap(X, y, self.level, draws, block, seed, intercept)
        else:
            density = (
                inference.kernel_density(residuals, self.level)
                if method == "kernel"
                else inference.common_density(residuals, self.level, len(self.params))
            )
            matrix = inference.sandwich(X, density, self.level, intercept)
        return pd.DataFrame(matrix, index=self.params.index, columns=self.params.index)

    def summary(
        self, method: str = "auto", *, draws: int = 500, block: int = 1, seed: int = 0
    ) -> pd.DataFrame:
        """Put the coefficients in a table, with their standard errors.

        A fit with a penalty, or with a slope that ``signs`` holds at zero, gets estimates alone.

        Parameters
        ----------
        method : {"auto", "kernel", "iid", "bootstrap"}, default "auto"
            How to estimate the standard errors. See
            :meth:`~tailquant.regression.linear.RegressionFit.covariance`.
        draws : int, default 500
            The number of bootstrap samples, at least 2.
        block : int, default 1
            The bootstrap resamples blocks of this many consecutive rows. Use more than 1 if the
            rows are dependent.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``estimate``, ``std_error``, ``z``,
            ``p_value`` (two-sided, for a true value of zero), ``lower_95`` and ``upper_95``.
        """
        if self.penalty > 0 or self._on_a_bound:
            return self.params.to_frame()
        variances = np.diag(self.covariance(method, draws=draws, block=block, seed=seed))
        return inference.coefficient_table(
            self.params, pd.Series(np.sqrt(variances), self.params.index)
        )


def _require_full_rank(design: Design, table: Table) -> None:
    if columns := design.collinear():
        names = ", ".join(str(table.labels[j]) for j in columns)
        if len(columns) == 1 and not table.intercept:
            raise ValueError(f"Column {names} of X is all zeros. Drop it.")
        if len(columns) == 1:
            raise ValueError(
                f"Column {names} of X is constant, so it is collinear with the intercept, which "
                "is added for you. Drop it."
            )
        raise ValueError(
            f"Columns {names} of X are collinear, so their coefficients are not determined. "
            "Drop one of them, or set a penalty."
        )


def quantile_regression(
    X: Any,
    y: Any,
    level: float,
    penalty: float = 0.0,
    *,
    method: str = "auto",
    intercept: bool = True,
    weights: Any = None,
    signs: Any = None,
) -> RegressionFit:
    r"""Fit a linear conditional quantile exactly, with an optional L1 penalty.

    With :math:`\rho_\tau(u) = u(\tau - \mathbb{1}\{u < 0\})`, it minimises

    .. math:: \frac1n \sum_t \rho_\tau(y_t - \beta_0 - \mathbf{x}_t'\beta)
              + \lambda \sum_j |\beta_j|.

    Several fits can share the minimum, as when ``n * level`` is whole and the regressors are
    dummies. It then returns the one with the lowest mean fitted value, or the highest for a level
    above 0.5. That is the rule by which historical simulation picks its quantile.

    Parameters
    ----------
    X : DataFrame, Series or array
        The regressors, without a constant: an unpenalised intercept is added. Nothing is lagged.
    y : Series or array
        The response. It is matched to ``X`` by label when both are pandas objects.
    level : float
        The quantile's probability, in (0, 1).
    penalty : float, default 0.0
        The weight :math:`\lambda \ge 0`, in the convention of scikit-learn's ``alpha``. It acts on
        the slopes in the units of ``X``.
    method : {"auto", "simplex", "interior"}, default "auto"
        All reach the same minimum, since the simplex finishes what the interior-point method
        starts. ``"auto"`` takes the latter for wide problems, where it is quicker.
    intercept : bool, default True
        Pass False to hold :math:`\beta_0` at 0.
    weights : Series or array, optional
        Each row's weight in the mean, at least 0. Only their ratios matter. Standard errors take a
        row as one observation, whatever its weight.
    signs : int, sequence or dict, optional
        1 keeps a slope at or above zero, -1 at or below, and 0 leaves it free. Give one for all the
        slopes, one for each, or some by name. It cannot be combined with a penalty.

    Returns
    -------
    RegressionFit
        The coefficients in ``params``, with ``fitted``, ``predict()`` and ``summary()``.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Koenker (2005). Quantile Regression. *Cambridge University Press*.

    Portnoy and Koenker (1997). The Gaussian hare and the Laplacian tortoise: computability of
    squared-error versus absolute-error estimators. *Statistical Science*.

    Examples
    --------
    The median of Belgian households' spending on food, given their income:

    >>> import pandas as pd
    >>> import tailquant as tq
    >>> engel = tq.data.engel()
    >>> fit = tq.quantile_regression(engel[["income"]], engel["foodexp"], level=0.5)
    >>> fit.params.round(2).to_dict()
    {'intercept': 81.48, 'income': 0.56}
    >>> fit.predict(pd.DataFrame({"income": [500, 1000]})).round().tolist()
    [362.0, 642.0]
    """
    level = checks.check_level(level)
    checks.check_choice(method, "method", METHODS)
    if not isinstance(penalty, numbers.Real) or not 0 <= penalty < np.inf:
        raise ValueError(f"penalty must be a finite number of at least 0, but is {penalty!r}.")
    table = read_table(X, y)
    intercept = checks.check_flag(intercept, "intercept")
    if not intercept or weights is not None or signs is not None:
        weights = None if weights is None else read_weights(weights, table)
        signs = None if signs is None else read_signs(signs, table)
        table = replace(table, intercept=intercept, weights=weights, signs=signs)
    signed = signs is not None and signs.any()
    if signed and penalty > 0:
        raise ValueError(f"signs cannot be combined with penalty={penalty:g}. Use one of the two.")
    n = len(table.y) if weights is None else np.count_nonzero(weights)
    k = table.X.shape[1] + intercept
    if k == 0:
        raise ValueError("X has no columns, so without an intercept there is nothing to fit.")
    if penalty == 0 and n < k:
        raise ValueError(
            f"The sample is too short: {k} coefficients need at least as many rows, but there "
            f"are {n}. Supply more rows, drop columns, or set a penalty."
        )
    design = Design(table.X, intercept, weights)
    delicate = penalty == 0 and not design.is_well_conditioned()
    if delicate:
        _require_full_rank(design, table)
    if signed:
        rules = np.where(signs == 0, 0.0, np.copysign(np.inf, signs))
        solution = design.solve(table.y, level, rules)
    else:
        solution = design.solve(table.y, level, penalty, method=method, orthogonalise=delicate)
    return RegressionFit(table, level, float(penalty), solution)
