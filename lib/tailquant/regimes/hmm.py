"""A hidden Markov model whose densities and transitions are each fixed or estimated."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.regimes import baum_welch, emissions
from tailquant.regimes.baum_welch import Chain
from tailquant.solvers import markov

DAYS_PER_STATE = 25  # the fewest from which a state is estimated


def _check_probabilities(given: Any, name: str, shape: tuple[int, ...]) -> Floats:
    values = np.array(checks.as_floats(given, name), order="C")
    if values.shape != shape or not ((values >= 0).all() and np.allclose(values.sum(-1), 1)):
        raise ValueError(
            f"{name} must have shape {shape}, no negative entry and rows that sum to 1, but is "
            f"{values.tolist()}. Give one probability for each state."
        )
    return values / values.sum(axis=-1, keepdims=True)


def check_transition(transition: Any, states: int) -> Floats:
    """Return a transition matrix, given one or the probability of staying."""
    if np.ndim(transition) == 0:
        return baum_welch.sticky(states, checks.check_fraction(transition, "transition", 0.9))
    return _check_probabilities(transition, "transition", (states, states))


class HiddenMarkovFit:
    """What a hidden Markov model says about each day's state. States are numbered from 0.

    The three tables of probabilities have a row for each day and a column for each state. Only
    :attr:`predicted` may enter a forecast. If the parameters were estimated, they have seen the
    whole sample: :class:`~tailquant.models.RegimeSwitching` rolls them forward.
    """

    def __init__(self, chain: Chain, returns: pd.Series) -> None:
        self._chain, self._dates = chain, returns.index
        self._log_density = chain.log_density(returns.to_numpy())
        self._predicted, self._filtered, self._terms = markov.forward(
            self._log_density, chain.transition, chain.initial
        )
        if np.isnan(self._terms).any():
            day = int(np.argmax(np.isnan(self._terms)))
            raise ValueError(
                f"The return of {checks.label(self._dates[day])}, {returns.iloc[day]:g}, has zero "
                "density in every state that can be reached. Use a density on the whole real line."
            )

    def __repr__(self) -> str:
        problem = f": {self._chain.problem}" if self._chain.problem else ""
        return f"<{len(self._chain.initial)} hidden states on {len(self._dates)} days{problem}>"

    def _by_day(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._dates).rename_axis(columns="state")

    @property
    def predicted(self) -> pd.DataFrame:
        """The probability of each state on day t, given the returns *before* t."""
        return self._by_day(self._predicted[:-1])

    @property
    def filtered(self) -> pd.DataFrame:
        """The probability of each state on day t, given the returns *up to and including* t."""
        return self._by_day(self._filtered)

    @cached_property
    def smoothed(self) -> pd.DataFrame:
        """The probability of each state on day t, given *all* the returns, later ones too."""
        transition = self._chain.transition
        return self._by_day(markov.backward(self._predicted, self._filtered, transition)[0])

    @cached_property
    def viterbi(self) -> pd.Series:
        """A Series with the most probable sequence of states, given all the returns."""
        path = markov.viterbi(self._log_density, self._chain.transition, self._chain.initial)
        return pd.Series(path, self._dates, name="state")

    @property
    def densities(self) -> list[Any]:
        """A list of each state's density, as a frozen scipy distribution."""
        pairs = zip(self._chain.families, self._chain.params, strict=True)
        return [family.distribution(*params) for family, params in pairs]

    @property
    def transition(self) -> pd.DataFrame:
        """A DataFrame of the probabilities of moving from the row's state to the column's."""
        return pd.DataFrame(self._chain.transition).rename_axis(index="from", columns="to")

    @property
    def loglikelihood(self) -> float:
        """The log density of the whole sample."""
        return float(self._terms.sum())

    @property
    def history(self) -> pd.Series:
        """A Series of the log likelihood at each iteration of EM; empty if none was needed."""
        return pd.Series(self._chain.history, dtype=float).rename_axis("iteration")

    @property
    def converged(self) -> bool:
        """False if the estimation met a problem, such as reaching its limit of iterations."""
        return not self._chain.problem

    def summary(self) -> pd.DataFrame:
        """Describe each state.

        Returns
        -------
        DataFrame
            One row for each state. The columns are its density's parameters, such as ``loc`` and
            ``scale``; ``stay``, the probability of staying in it for another day; and ``duration``,
            the mean length of a stay in days.
        """
        pairs = zip(self._chain.families, self._chain.params, strict=True)
        rows = pd.DataFrame([dict(zip(f.names, params, strict=True)) for f, params in pairs])
        stay = pd.Series(np.diag(self._chain.transition))
        return rows.assign(stay=stay, duration=1 / (1 - stay)).rename_axis("state")


class HiddenMarkov:
    r"""A hidden Markov model. What you give is fixed, and EM estimates what you leave open.

    The state follows a Markov chain, :math:`\Pr(s_t = j \mid s_{t-1} = i) = A_{ij}`, and in state
    :math:`j` the return has the density :math:`f_j`.

    Parameters
    ----------
    densities : list
        Two or more continuous distributions from ``scipy.stats``, one a state. A family, such as
        ``stats.norm``, ``stats.t`` or ``stats.gumbel_l``, is estimated. A frozen distribution, such
        as ``stats.norm(0, 2)``, is fixed. States keep the order of the list, and estimated states
        of one family come narrowest first, by interquartile range.
    transition : matrix or float, optional
        :math:`A`, or the probability of staying in any state. By default it is estimated.
    initial : list, optional
        The first day's state probabilities; by default equal. They are never estimated.

    Notes
    -----
    EM finds a local maximum, the better of two deterministic starts. A t's degrees of freedom
    stay between 2.05 and 200. Families other than the normal and the t are updated by a numerical
    search, which is much slower.

    References
    ----------
    Rabiner (1989). A tutorial on hidden Markov models and selected applications in speech
    recognition. *Proceedings of the IEEE*.

    Hamilton (1989). A new approach to the economic analysis of nonstationary time series and the
    business cycle. *Econometrica*.

    Examples
    --------
    Estimate a calm and a turbulent state. In October 2008 the market was in the second.

    >>> from scipy import stats
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2005":"2012"]
    >>> fit = tq.models.HiddenMarkov([stats.norm, stats.norm]).fit(returns)
    >>> fit.summary()["scale"].round(1).tolist()
    [0.8, 2.3]
    >>> fit.filtered.loc["2008-10-15"].round(2).tolist()
    [0.0, 1.0]
    """

    def __init__(
        self, densities: Sequence[Any], transition: Any = None, initial: Any = None
    ) -> None:
        listed = list(densities) if isinstance(densities, list | tuple) else []
        kinds = [getattr(density, "dist", density) for density in listed]
        if len(kinds) < 2 or not all(isinstance(kind, stats.rv_continuous) for kind in kinds):
            raise ValueError(
                "densities must list two or more continuous distributions from scipy.stats, one a "
                f"state, but is {densities!r}. Try [stats.norm, stats.norm]."
            )
        states = len(listed)
        self._free = [density is kind for density, kind in zip(listed, kinds, strict=True)]
        self._free_transition = transition is None
        families = [emissions.family(kind) for kind in kinds]
        params = [
            np.ones(len(family.names)) if free else emissions.frozen_params(density)
            for family, density, free in zip(families, listed, self._free, strict=True)
        ]
        first = np.full(states, 1 / states) if initial is None else initial
        self._chain = Chain(
            families,
            params,
            check_transition(0.95 if transition is None else transition, states),
            _check_probabilities(first, "initial", (states,)),
        )

    def __repr__(self) -> str:
        names = (family.distribution.name for family in self._chain.families)
        return f"HiddenMarkov([{', '.join(names)}])"

    def fit(self, returns: Any) -> HiddenMarkovFit:
        """Estimate whatever was left open, and infer the states.

        Parameters
        ----------
        returns : Series
            The returns, oldest first. To estimate anything, it needs at least 25 days for each
            state.

        Returns
        -------
        HiddenMarkovFit
            The densities, the transition matrix, and each day's state probabilities.
        """
        series, chain = checks.as_series(returns, "returns"), self._chain
        if any(self._free) or self._free_transition:
            if len(series) < (least := DAYS_PER_STATE * len(self._free)):
                raise ValueError(
                    f"The sample is too short: estimating {self!r} needs at least {least} days, "
                    f"but got {len(series)}. Use more data, or fix the parameters."
                )
            checks.check_varies(series.to_numpy())
            chain = baum_welch.estimate(series.to_numpy(), chain, self._free, self._free_transition)
        fit = HiddenMarkovFit(chain, series)
        alerts.warn_if_unsound(self, chain.problem)
        return fit
