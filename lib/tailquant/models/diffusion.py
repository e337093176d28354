"""Quantile regression on the principal components of many series, and on the return's own lags."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, checks
from tailquant.core.horizon import Direct, Horizon
from tailquant.models import exogenous
from tailquant.regression import inference
from tailquant.regression.components import check_columns_vary, principal
from tailquant.regression.linear import RegressionFit
from tailquant.regression.table import read_table
from tailquant.solvers import simplex
from tailquant.solvers.linear import Design, Solution, pinball, sample_quantile

_TERMS = {"none": (), "ar": ("lag",), "sav": ("abs",), "as": ("gain", "loss")}
_MOST = 10  # the components, and the lags, that are tried by default
_SPARE_DAYS = 10  # beyond one for each coefficient


def _candidates(given: Any, name: str) -> tuple[int, ...]:
    counts = list(given) if np.ndim(given) == 1 and len(given) else [given]
    return tuple(sorted({checks.check_count(count, name) for count in counts}))


class DiffusionFit(Fit):
    """The fit of a diffusion-index model. Terms that were not chosen have zero coefficients."""

    model: "DiffusionIndex"

    @property
    def components(self) -> int:
        """The number of components chosen."""
        return self._estimate.state["components"]

    @property
    def lags(self) -> int:
        """The number of lags chosen."""
        return self._estimate.state["lags"]

    @property
    def validation_loss(self) -> pd.DataFrame:
        """A DataFrame of each candidate's mean check loss on the validation days.

        It has a row for each number of components and a column for each number of lags. It is empty
        if there was no choice to make.
        """
        losses = pd.Series(self._estimate.state.get("losses", {}), dtype=float)
        grid = losses.unstack() if len(losses) else pd.DataFrame()
        return grid.rename_axis(index="components", columns="lags")

    @property
    def loadings(self) -> pd.DataFrame:
        """A DataFrame of weights, with a row a standardised series and a column a component.

        Each column is a unit vector whose largest entry is positive.
        """
        vectors = self._estimate.state["vectors"][:, : self.components]
        return pd.DataFrame(vectors, list(self._sample.names), self.params.index[self._factors])

    @property
    def explained(self) -> pd.Series:
        """A Series of each component's share of the variance of the standardised series."""
        shares = self._estimate.state["shares"][: self.components]
        return pd.Series(shares, self.params.index[self._factors], name="explained")

    @property
    def exposures(self) -> pd.Series:
        """A Series of the change in tomorrow's quantile when each series rises.

        The rise is one standard deviation of that series.
        """
        return (self.loadings @ self.params.iloc[self._factors]).rename("exposure")

    @cached_property
    def std_errors(self) -> pd.Series:
        """A Series of standard errors, which take the components and their choice as given."""
        model, sample, skip = self.model, self._sample, self.model._skip(self.lags)
        used = model._used(sample, self.components, self.lags)
        X = model._regressors(self._estimate.state, sample)[skip:-1]
        table = read_table(X[:, used[1:] - 1], sample.y[skip:])
        solution = Solution(self._estimate.params[used], 0, True)
        errors = RegressionFit(table, model.level, 0.0, solution).std_errors
        return errors.set_axis(self.params.index[used])

    def summary(self) -> pd.DataFrame:
        """Put the estimates of the chosen terms in a table, with their standard errors.

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``estimate``, ``std_error``, ``z``,
            ``p_value`` (two-sided, for a true value of zero), ``lower_95`` and ``upper_95``.
        """
        return inference.coefficient_table(self.params[self.std_errors.index], self.std_errors)

    @property
    def _factors(self) -> slice:
        return slice(1, 1 + self.components)


class DiffusionIndex(Model):
    r"""Quantile regression on yesterday's principal components of ``exog``.

    .. math:: q_t = \beta_0 + \sum_{j=1}^m \beta_j g_{j,t-1} + \sum_{i=1}^l h_i(r_{t-i}),

    where the :math:`g_j` are the components of the correlation matrix. Each candidate pair
    :math:`(m, l)` is fitted, scaling and components included, without the sample's last
    ``validation`` days. The pair with the lowest check loss on those days is then fitted to the
    whole sample.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    spec : {"none", "ar", "sav", "as"}, default "sav"
        The lag terms :math:`h_i(r)`: none; a slope on :math:`r`; a slope on :math:`|r|`; or one on
        the gain :math:`\max(r, 0)` and one on the loss :math:`\max(-r, 0)`.
    components : int or sequence of int, optional
        The number of components :math:`m`, or its candidates. By default they are 1 to 10, or to
        the number of series if that is fewer.
    lags : int or sequence of int, optional
        The number of lags :math:`l`, or its candidates. By default they are 1 to 10. Leave it out
        with ``spec="none"``.
    validation : int, default 250
        The number of days held back to choose the pair. None are held back if there is only one
        pair.

    References
    ----------
    Stock and Watson (2002). Macroeconomic forecasting using diffusion indexes. *Journal of Business
    & Economic Statistics*.

    Moen (2021). Multivariate CAViaR: an insightful approach to risk modeling. *Slides on an M.S.
    thesis, University of Chicago*.

    Examples
    --------
    >>> import tailquant as tq
    >>> stocks = tq.data.large_stocks()["2007":"2010"]
    >>> returns = tq.data.returns("SP500")["2007":"2010"]
    >>> fit = tq.models.DiffusionIndex(0.05, "as", components=2, lags=1).fit(returns, exog=stocks)
    >>> list(fit.params.index)
    ['intercept', 'pc1', 'pc2', 'gain1', 'loss1']
    >>> fit.explained.round(2).to_dict()
    {'pc1': 0.52, 'pc2': 0.08}
    """

    takes_exog = True

    def __init__(
        self,
        level: float,
        spec: str = "sav",
        components: Any = None,
        lags: Any = None,
        validation: int = 250,
    ) -> None:
        super().__init__(level)
        self.spec = checks.check_choice(spec, "spec", tuple(_TERMS))
        if spec == "none" and lags is not None:
            raise ValueError(f"spec='none' has no lags, but lags is {lags!r}. Leave it out.")
        self.components = None if components is None else _candidates(components, "components")
        self.lags = None if lags is None else _candidates(lags, "lags")
        self.validation = checks.check_count(validation, "validation")

    @property
    def _lag_counts(self) -> tuple[int, ...]:
        return (0,) if self.spec == "none" else self.lags or tuple(range(1, _MOST + 1))

    def _component_counts(self, sample: Sample) -> tuple[int, ...]:
        return self.components or tuple(range(1, min(_MOST, len(sample.names)) + 1))

    @property
    def burn_in(self) -> int:
        return max(1, *self._lag_counts)

    def _sample(self, returns: Any, exog: Any) -> Sample:
        if exog is None:
            raise ValueError(f"{self!r} needs other series for its components. Pass exog.")
        sample = super()._sample(returns, exog)
        exogenous.check_names(sample, [])
        if (most := max(self._component_counts(sample))) > len(sample.names):
            raise ValueError(
                f"components must be at most the {len(sample.names)} series of exog, but goes up "
                f"to {most}. Ask for fewer."
            )
        return sample

    def _held_back(self, sample: Sample) -> int:
        return self.validation * (len(self._component_counts(sample)) * len(self._lag_counts) > 1)

    def check_sample(self, sample: Sample) -> None:
        held = self._held_back(sample)
        least = self.burn_in + len(self.parameter_names(sample)) + _SPARE_DAYS + held
        least += sample._overlap if held else 0
        if len(sample) < least:
            raise ValueError(
                f"The sample is too short: {self!r} needs at least {least} days, {held} of them "
                f"for validation, but got {len(sample)}. Use a longer sample or window, or fewer "
                "components and lags."
            )
        checks.check_varies(sample.y)
        check_columns_vary(sample.x[: len(sample) - held], sample.names, "exog")

    def parameter_names(self, sample: Sample) -> list[str]:
        factors = (f"pc{j + 1}" for j in range(max(self._component_counts(sample))))
        own = (f"{term}{i + 1}" for i in range(self.burn_in) for term in _TERMS[self.spec])
        return ["intercept", *factors, *own]

    def _used(self, sample: Sample, components: int, lags: int) -> np.ndarray:
        """The positions of one candidate's parameters, the intercept first."""
        own = 1 + max(self._component_counts(sample)) + np.arange(lags * len(_TERMS[self.spec]))
        return np.concatenate([np.arange(1 + components), own])

    def _skip(self, lags: int) -> int:
        """The first days, which a regression leaves out for want of their lags."""
        return max(lags, 1)

    def _lag_terms(self, y: Floats, *, fitting: bool) -> list[Floats]:
        """The transformations of the return, of which each lag has a copy."""
        terms = {"lag": y, "abs": np.abs(y), "gain": np.maximum(y, 0), "loss": np.maximum(-y, 0)}
        return [terms[name] for name in _TERMS[self.spec]]

    def _learn_components(self, sample: Sample) -> dict[str, Any]:
        vectors, shares = principal(sample.x, max(self._component_counts(sample)))
        # A component with no variance is rounding noise, which must not become a regressor.
        weights = vectors * (shares > 1e-12) / sample.x.std(axis=0)[:, None]
        centre = sample.x.mean(axis=0)
        return {"vectors": vectors, "shares": shares, "centre": centre, "weights": weights}

    def _regressors(self, state: dict[str, Any], sample: Sample, fitting: bool = False) -> Floats:
        """One row for each of days 0 to ``len(sample)``, from the days before it."""
        n, terms = len(sample), self._lag_terms(sample.y, fitting=fitting)
        # Unlike a matrix product, einsum rounds a row in the same way however many follow it.
        factors = np.einsum("ti,ij->tj", sample.x - state["centre"], state["weights"])
        lagged = [(lag, term) for lag in range(1, self.burn_in + 1) for term in terms]
        m = factors.shape[1]
        X = np.zeros((n + 1, m + len(lagged)))
        X[1:, :m] = factors
        for column, (lag, term) in enumerate(lagged, start=m):
            X[lag:, column] = term[: n + 1 - lag]
        return X

    def _validate(self, sample: Sample) -> dict[tuple[int, int], float]:
        """Each candidate's loss on the days held back."""
        end = len(sample) - self.validation
        training = sample.rows(0, end)
        state = self._learn_components(training)
        train = self._regressors(state, training, fitting=True)
        test = self._regressors(state, sample)[end:-1]
        losses: dict[tuple[int, int], float] = {}
        counts = self._component_counts(sample)
        factors = np.arange(max(counts))
        for lags in self._lag_counts:
            # With the components last, each candidate adds columns to the one before it, and
            # starts from that one's solution.
            own = self._used(sample, 0, lags)[1:] - 1
            order, skip = np.concatenate([own, factors]), self._skip(lags)
            rows = slice(skip, end - sample._overlap)  # no target reaches into those days
            design, y = Design(train[rows, order]), sample._target[rows]
            shift = sample_quantile(y, self.level)
            params = np.zeros((len(counts), 1 + len(order)))
            basis = len(y) + np.arange(1 + len(order))  # a coefficient of zero for each column
            for row, components in zip(params, counts, strict=True):
                k = 1 + len(own) + components
                columns = design.columns[:k]
                row[:k] = simplex.solve(columns, y - shift, self.level, np.zeros(k), basis[:k])[0]
            scaled = (test[:, order] - design.centre) / design.spread
            forecasts = shift + params[:, :1] + params[:, 1:] @ scaled.T
            means = pinball(sample._target[end:] - forecasts, self.level).mean(axis=1)
            losses |= {(m, lags): float(loss) for m, loss in zip(counts, means, strict=True)}
        return losses

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        losses = self._validate(sample) if self._held_back(sample) else {}
        components, lags = self._component_counts(sample)[0], self._lag_counts[0]
        if losses:  # of the candidates that tie up to rounding, the smallest
            bar = min(losses.values()) * (1 + 1e-9)
            components, lags = min(pair for pair, loss in losses.items() if loss <= bar)
        state = self._learn_components(sample)
        state.update(components=components, lags=lags, losses=losses)
        used, skip = self._used(sample, components, lags), self._skip(lags)
        X = self._regressors(state, sample, fitting=True)
        solution = Design(X[skip:-1, used[1:] - 1]).solve(sample._target[skip:], self.level)
        params = np.zeros(1 + X.shape[1])
        params[used] = solution.params
        problem = "" if solution.optimal else "the solver could not prove its fit optimal."
        return Estimate(params, state, problem)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        pairs = ((m, lags) for m in self._component_counts(sample) for lags in self._lag_counts)
        components, lags = next(
            pair for pair in pairs if not np.delete(params, self._used(sample, *pair)).any()
        )
        state = self._learn_components(sample)
        return Estimate(params, {**state, "components": components, "lags": lags})

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        X = self._regressors(estimate.state, sample)[first:]
        return estimate.params[0] + (X * estimate.params[1:]).sum(axis=1)

    def _over(self, horizon: Horizon) -> Model:
        return Direct(self, horizon)

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return DiffusionFit(self, estimate, sample)
