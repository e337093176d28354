"""VaR as the quantile of the mixture that a hidden Markov model predicts."""

from collections.abc import Hashable
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import special, stats

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, checks
from tailquant.core.sharing import shared
from tailquant.regimes import baum_welch, emissions
from tailquant.regimes.baum_welch import Chain
from tailquant.regimes.hmm import DAYS_PER_STATE, HiddenMarkovFit

_HALVINGS = 48
_WARM_DAYS = 25  # a window that has moved further than this is estimated afresh


class RegimeFit(Fit):
    """The fit of a regime-switching model."""

    @cached_property
    def states(self) -> HiddenMarkovFit:
        """The :class:`~tailquant.regimes.hmm.HiddenMarkovFit`, with each day's probabilities."""
        returns = pd.Series(self._sample.y, self._sample.dates)
        return HiddenMarkovFit(self._estimate.state["chain"], returns)


class RegimeSwitching(Model):
    r"""The quantile of a mixture of regimes, weighted by their predicted probabilities.

    The VaR solves :math:`\sum_j \Pr(s_t = j \mid \mathcal F_{t-1})\, F_j(q_t) = \tau`. The regimes
    are estimated as in :class:`HiddenMarkov`, and the calmest is state 0. Among the parameters,
    ``p0_1`` is the probability of moving from state 0 to state 1.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    states : int, default 2
        The number of regimes, at least 2.
    errors : {"normal", "t"}, default "normal"
        The family of the returns within a regime. Each regime has its own location and scale, and
        for the t its own degrees of freedom.

    References
    ----------
    Hamilton (1989). A new approach to the economic analysis of nonstationary time series and the
    business cycle. *Econometrica*.

    Examples
    --------
    The standard deviation is about three times as high in the turbulent regime.

    >>> import tailquant as tq
    >>> fit = tq.models.RegimeSwitching(0.01).fit(tq.data.returns("SP500")["2005":"2012"])
    >>> fit.params[["scale0", "scale1"]].round(1).to_dict()
    {'scale0': 0.8, 'scale1': 2.3}
    """

    def __init__(self, level: float, states: int = 2, errors: str = "normal") -> None:
        super().__init__(level)
        self.states = checks.check_count(states, "states", 2)
        self.errors = checks.check_choice(errors, "errors", ("normal", "t"))
        self._family = emissions.family(stats.t if errors == "t" else stats.norm)

    @property
    def min_days(self) -> int:
        return max(100, DAYS_PER_STATE * self.states)

    def parameter_names(self, sample: Sample) -> list[str]:
        states = range(self.states)
        own = [f"{name}{j}" for j in states for name in self._family.names]
        return [*own, *(f"p{i}_{j}" for i, j in permutations(states, 2))]

    def _chain(self, params: Floats, transition: Floats) -> Chain:
        equal = np.full(self.states, 1 / self.states)
        return Chain([self._family] * self.states, list(params), transition, equal)

    @property
    def _kin(self) -> Hashable:
        return "regimes", self.states, self.errors

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return shared(self._kin, [sample.y], lambda: self._maximise(sample, previous))

    def _maximise(self, sample: Sample, previous: Estimate | None) -> Estimate:
        k, chain = self.states, None
        if previous is not None and previous.state["end"] >= sample.dates[-_WARM_DAYS - 1]:
            # EM can never leave a probability of zero, so the start is moved off it.
            last = previous.state["chain"]
            start = self._chain(last.params, (1 - 1e-5) * last.transition + 1e-5 / k)
            chain = baum_welch.estimate(sample.y, start, [True] * k, True, warm=True)
        if chain is None or chain.problem:
            start = self._chain(np.ones((k, len(self._family.names))), baum_welch.sticky(k, 0.95))
            chain = baum_welch.estimate(sample.y, start, [True] * k, True)
        params = np.concatenate([*chain.params, chain.transition[~np.eye(k, dtype=bool)]])
        return Estimate(params, {"chain": chain, "end": sample.dates[-1]}, chain.problem)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        k = self.states
        own, moves = params[: -k * (k - 1)].reshape(k, -1), params[-k * (k - 1) :]
        transition = np.zeros((k, k))
        transition[~np.eye(k, dtype=bool)] = moves
        stay = 1 - transition.sum(axis=1)
        if own[:, -1].min() <= 0 or (own[:, :-2] <= 1).any() or min(*moves, *stay + 1e-12) < 0:
            raise ValueError(
                "Regimes need positive scales, df above 1, and probabilities of leaving a state "
                "that are not negative and sum to at most 1, but got "
                f"{dict(zip(self.parameter_names(sample), params.tolist(), strict=True))}."
            )
        transition += np.diag(np.maximum(stay, 0))
        return Estimate(params, {"chain": self._chain(own, transition)})

    def _mixture(self, estimate: Estimate, sample: Sample, first: int) -> tuple[Floats, ...]:
        """The weights, then the parameters, mirrored if need be so that the tail is the left."""
        chain = estimate.state["chain"]
        *shapes, loc, scale = np.array(chain.params).T
        return chain.forward(sample.y)[0][first:], self._mirror * loc, scale, *shapes

    @property
    def _mirror(self) -> int:
        return 1 if self.level <= 0.5 else -1

    def _left_quantile(self, weights: Floats, loc: Floats, scale: Floats, *df: Floats) -> Floats:
        """Bisect between the regimes' own quantiles, which bracket the mixture's."""
        cdf, ppf = (special.stdtr, special.stdtrit) if df else (special.ndtr, special.ndtri)
        own = loc + scale * ppf(*df, self._tail)
        low, width = np.full(len(weights), own.min()), np.ptp(own)
        for _ in range(_HALVINGS):
            width /= 2
            mass = (weights * cdf(*df, ((low + width)[:, None] - loc) / scale)).sum(axis=1)
            low += width * (mass < self._tail)
        return low

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self._mirror * self._left_quantile(*self._mixture(estimate, sample, first))

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        weights, loc, scale, *df = self._mixture(estimate, sample, first)
        z = (self._left_quantile(weights, loc, scale, *df)[:, None] - loc) / scale
        shock = self._family.distribution
        below = -shock.pdf(z, *df) * ((df[0] + z**2) / (df[0] - 1) if df else 1)  # E[Z; Z < z]
        partial_means = loc * shock.cdf(z, *df) + scale * below
        return self._mirror * (weights * partial_means).sum(axis=1) / self._tail

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return RegimeFit(self, estimate, sample)
