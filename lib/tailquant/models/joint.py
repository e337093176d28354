"""Models of VaR and expected shortfall together, fitted by minimising the FZ0 loss."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, alerts, checks, tails
from tailquant.solvers import caviar_es, score
from tailquant.solvers.linear import sample_quantile
from tailquant.solvers.recursions import Recursion

_FEWEST_VIOLATIONS = 5  # that a sample must expect: one for each parameter
_INITIAL_DAYS = 300


class _Joint(Model):
    """A quantile that stays on its tail's side of zero, and a shortfall that is a multiple."""

    @property
    def min_days(self) -> int:
        return max(100, _FEWEST_VIOLATIONS * self._days_per_violation)

    @property
    def _sign(self) -> float:
        return -1.0 if self.level <= 0.5 else 1.0

    def check_sample(self, sample: Sample) -> None:
        tails.check_multiple_level(self.level)
        super().check_sample(sample)

    def _mirrored(self, sample: Sample) -> tuple[Floats, float]:
        """The returns with this tail on the right and a size of 1, and the unit that undoes that.

        Rounding hands the optimiser the same bits whatever the caller's units.
        """
        unit = self._sign * float(np.sqrt(np.mean(sample.y**2)))
        return (sample.y / unit).round(10), unit

    def _constant(self, x: Floats) -> float:
        """The quantile of mirrored returns, kept above zero."""
        return max(-sample_quantile(-x, self._tail), caviar_es.FLOOR)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        estimate = self.fix_sample(self._minimise(sample), sample)
        y, q = sample.y, self.quantile_path(estimate, sample, 0)
        zeros, problem = len(y) - np.count_nonzero(y), ""
        if (outward := np.count_nonzero(self._sign * y > 0)) < self._tail * len(y):
            problem = (
                f"only {outward} of the {len(y)} returns are {'gains' if q[0] > 0 else 'losses'}, "
                "so the true quantile is not on this tail's side of zero, as the model needs. "
                "Look for stale prices, or use 'hs'."
            )
        elif zeros >= 5 and np.abs(q).min() < np.sqrt(np.mean(y**2)) / 20:
            problem = (
                f"{zeros} of the {len(y)} returns are exactly zero, and the VaR all but vanishes "
                "on some days, which the loss rewards. Drop the days without a trade, or use 'hs'."
            )
        return replace(estimate, problem=problem)

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return estimate.state["multiple"] * self.quantile_path(estimate, sample, first)

    @abstractmethod
    def _minimise(self, sample: Sample) -> Floats:
        """The parameters, in the caller's units."""


class CAViaRES(_Joint):
    r"""CAViaR for the quantile, and an expected shortfall that is a multiple of it.

    .. math:: q_t = \beta_1 + \beta_2 q_{t-1} + \beta_3 r_{t-1}^+ + \beta_4 r_{t-1}^-,
              \qquad e_t = c\,q_t

    All five parameters minimise the mean of :func:`~tailquant.fz_loss`. The persistence
    :math:`\beta_2` is in [0, 0.99], the other :math:`\beta_j` have the sign of the tail, and
    :math:`c \ge 1`. So the VaR never crosses zero, nor the shortfall the VaR. The first quantile is
    that of the first 300 days. The search scans the persistence, and proves no minimum global.

    Parameters
    ----------
    level : float
        The quantile's probability: at most 0.25, or at least 0.75.
    asymmetric : bool, default True
        If False, gains and losses share one slope.

    References
    ----------
    Taylor (2019). Forecasting value at risk and expected shortfall using a semiparametric approach
    based on the asymmetric Laplace distribution. *Journal of Business & Economic Statistics*.

    Patton, Ziegel and Chen (2019). Dynamic semiparametric models for expected shortfall (and
    Value-at-Risk). *Journal of Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.CAViaRES(0.025).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> fit.params[["persistence", "multiple"]].round(1).to_dict()
    {'persistence': 0.9, 'multiple': 1.3}
    """

    def __init__(self, level: float, *, asymmetric: bool = True) -> None:
        super().__init__(level)
        self.asymmetric = checks.check_flag(asymmetric, "asymmetric")

    def parameter_names(self, sample: Sample) -> list[str]:
        slopes = ["slope_up", "slope_down"] if self.asymmetric else ["slope"]
        return ["intercept", "persistence", *slopes, "multiple"]

    def _recursion(self, y: Floats, initial: float) -> Recursion:
        spec = "as" if self.asymmetric else "sav"
        return Recursion(spec, self.level, y, np.empty((len(y), 0)), initial)

    def _initial(self, x: Floats) -> float:
        early = self._constant(x[:_INITIAL_DAYS])
        return early if early > caviar_es.FLOOR else self._constant(x)

    def _minimise(self, sample: Sample) -> Floats:
        x, unit = self._mirrored(sample)
        news, first = self._recursion(self._sign * x, 0.0).news, self._initial(x)
        intercept, persistence, *slopes = caviar_es.minimise(x, news, self._tail, first)
        params = np.array([unit * intercept, persistence, *(self._sign * np.array(slopes) + 0.0)])
        q = self._recursion(sample.y, unit * first).path(params)[:-1]
        return np.append(params, tails.shortfall_multiple(sample.y, q, self.level))

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        intercept, _, *slopes = self._sign * params[:-1]
        if intercept <= 0 or min(slopes) < 0 or not 0 <= params[1] < 1 or params[-1] < 1:
            raise ValueError(
                "The intercept and any slope other than zero must have the sign of the tail, the "
                "persistence must be in [0, 1) and the multiple at least 1, but params is "
                f"{params.tolist()}."
            )
        x, unit = self._mirrored(sample)
        return Estimate(params, {"initial": unit * self._initial(x), "multiple": params[-1]})

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        recursion = self._recursion(sample.y, estimate.state["initial"])
        return recursion.path(estimate.params[:-1])[first:]


class ScoreES(_Joint):
    r"""Patton, Ziegel and Chen's one-factor score model, which moves only with its violations.

    .. math:: q_t = a\,e^{\kappa_t}, \qquad e_t = b\,e^{\kappa_t}, \qquad
              \kappa_{t+1} = \beta \kappa_t + \gamma \left(\frac{I_t\,r_t}{p\,e_t} - 1\right)

    :math:`I_t` marks a violation, :math:`p` is its probability, and :math:`\kappa` starts at 0. The
    ``persistence`` :math:`\beta` is in [0, 0.999] and the ``step`` :math:`\gamma` is not negative.
    The ``quantile`` :math:`a` and the ``shortfall`` :math:`b` have the sign of the tail, and
    :math:`|b| \ge |a|`. They minimise the mean of :func:`~tailquant.fz_loss`.

    That loss has jumps, and many minima of nearly one depth, so the search is a random one. It
    keeps :math:`a` within a factor of 4.5 of the sample's quantile, :math:`b / a` below twice the
    sample's ratio, and :math:`\gamma \le p\,b / a`. The VaR grows exponentially with the size of a
    violation. If that takes it to over ten times the largest return, the model warns.

    Parameters
    ----------
    level : float
        The quantile's probability: at most 0.25, or at least 0.75.
    seed : int, default 0
        The seed of the search. Try several, to see how much the forecast depends on the minimum
        found.

    References
    ----------
    Patton, Ziegel and Chen (2019). Dynamic semiparametric models for expected shortfall (and
    Value-at-Risk). *Journal of Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.ScoreES(0.05).fit(tq.data.returns("SP500")["1990":"1999"])
    >>> bool(fit.next_shortfall < fit.next_quantile < 0)
    True
    """

    def __init__(self, level: float, *, seed: int = 0) -> None:
        super().__init__(level)
        self.seed = checks.check_count(seed, "seed", 0)

    def parameter_names(self, sample: Sample) -> list[str]:
        return ["persistence", "step", "quantile", "shortfall"]

    def _minimise(self, sample: Sample) -> Floats:
        x, unit = self._mirrored(sample)
        quantile = self._constant(x)
        multiple = tails.shortfall_multiple(x, np.full(len(x), quantile), self.level)
        return score.minimise(x, self._tail, quantile, multiple, self.seed) * [1, 1, unit, unit]

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        persistence, step, quantile, shortfall = params * [1, 1, self._sign, self._sign]
        if not (0 <= persistence < 1 and step >= 0 and 0 < quantile <= shortfall):
            raise ValueError(
                "The persistence must be in [0, 1) and the step at least 0, and the quantile must "
                "have the sign of the tail, with the shortfall at or beyond it, but params is "
                f"{params.tolist()}."
            )
        return Estimate(params, {"multiple": shortfall / quantile})

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        mirrored = estimate.params * [1, 1, self._sign, self._sign]
        factor = score.factor(mirrored, self._sign * sample.y, self._tail)
        path = estimate.params[2] * np.exp(factor[first:])
        if abs(path[widest := np.abs(path).argmax()]) > 10 * np.abs(sample.y).max():
            alerts.warn(
                f"The score model's VaR reaches {path[widest]:.3g} after "
                f"{checks.label(sample.dates[max(first + widest - 1, 0)])}, over ten times the "
                "largest return: it grows exponentially with a violation's size. Fit it again on "
                "a sample that has that day, or use 'caviar-es'.",
                alerts.ConvergenceWarning,
            )
        return path
