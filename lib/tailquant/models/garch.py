"""GARCH volatility, with four ways to describe the shock's tail."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import special

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, checks, tails
from tailquant.core.horizon import Horizon
from tailquant.core.sharing import shared
from tailquant.models.garch_fit import ArchProblem, GarchFit, solve_in_arch
from tailquant.models.parametric import LocationScale
from tailquant.models.simulated import Simulable, Simulated
from tailquant.solvers import garch
from tailquant.solvers.garch_likelihood import variances
from tailquant.solvers.paths import Dynamics

_COMPILED_NAMES = ("mu", "omega", "alpha1", "gamma", "beta1", "eta")
_EARLY_WEIGHTS = 0.94 ** np.arange(75)
_NOT_CONVERGED = (
    "the likelihood's maximisation did not converge. Look for outliers and stale prices, or use a "
    "longer sample."
)


def _resample(residuals: Floats, uniforms: Floats) -> Floats:
    return np.sort(residuals)[(uniforms * len(residuals)).astype(np.int64)]


class GARCH(LocationScale, Simulable):
    r"""GARCH or GJR volatility with normal or Student t errors.

    With :math:`u_t = r_t - \mu`,

    .. math:: \sigma_t^2 = \omega + \sum_{i=1}^p \alpha_i u_{t-i}^2
              + \gamma u_{t-1}^2 \mathbb{1}\{u_{t-1} < 0\} + \sum_{j=1}^q \beta_j \sigma_{t-j}^2.

    With ``p = q = 1`` the likelihood is maximised by compiled code, from several starts, which is
    quick enough to refit every day. The ``arch`` package fits the other orders.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    p : int, default 1
        The number of lagged squared shocks, at least 1.
    q : int, default 1
        The number of lagged variances, at least 0.
    asymmetric : bool, default False
        Include :math:`\gamma`, which makes it the GJR model.
    errors : {"normal", "t"}, default "normal"
        The distribution of the shocks. The t is scaled to unit variance, and its degrees of freedom
        ``nu`` are estimated.
    mean : {"constant", "zero"}, default "constant"
        Whether to estimate :math:`\mu`, or hold it at zero.

    References
    ----------
    Bollerslev (1986). Generalized autoregressive conditional heteroskedasticity. *Journal of
    Econometrics*.

    Bollerslev (1987). A conditionally heteroskedastic time series model for speculative prices and
    rates of return. *The Review of Economics and Statistics*.

    Glosten, Jagannathan and Runkle (1993). On the relation between the expected value and the
    volatility of the nominal excess return on stocks. *The Journal of Finance*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2001":"2015"]
    >>> fit = tq.models.GARCH(0.01, errors="t").fit(returns)
    >>> fit.params[["alpha1", "beta1"]].round(2).to_dict()
    {'alpha1': 0.1, 'beta1': 0.89}
    >>> round(fit.next_quantile, 1)
    -2.6
    """

    def __init__(
        self,
        level: float,
        *,
        p: int = 1,
        q: int = 1,
        asymmetric: bool = False,
        errors: str = "normal",
        mean: str = "constant",
    ) -> None:
        super().__init__(level)
        self.p, self.q = checks.check_count(p, "p"), checks.check_count(q, "q", 0)
        self.asymmetric = checks.check_flag(asymmetric, "asymmetric")
        self.errors = checks.check_choice(errors, "errors", ("normal", "t"))
        self.mean = checks.check_choice(mean, "mean", ("constant", "zero"))

    @property
    def min_days(self) -> int:
        return 100

    @property
    def _garch_names(self) -> list[str]:
        names = ["mu"] if self.mean == "constant" else []
        names += ["omega", *(f"alpha{i + 1}" for i in range(self.p))]
        names += ["gamma"] if self.asymmetric else []
        names += [f"beta{j + 1}" for j in range(self.q)]
        return names + (["nu"] if self.errors == "t" else [])

    def parameter_names(self, sample: Sample) -> list[str]:
        return self._garch_names

    def _standardised(self, y: Floats) -> tuple[Floats, Floats]:
        """The returns at unit variance, and each parameter's unit.

        Rounding hands the optimiser the same bits whatever the caller's units.
        """
        size = np.sqrt(np.square(y - y.sum() / len(y)).sum() / len(y))  # y.std(), but quicker
        scaled = {"mu": size, "omega": size**2}
        units = [scaled.get(name, 1.0) for name in self._garch_names]
        return (y / size).round(10), np.array(units)

    def _in_arch(self, z: Floats) -> ArchProblem:
        return ArchProblem(
            z.tobytes(), self.p, int(self.asymmetric), self.q, self.errors, self.mean
        )

    def _maximise(self, y: Floats, previous: Estimate | None) -> Estimate:
        """Maximise the likelihood. The estimate's state holds only what a refit starts from."""
        z, units = self._standardised(y)
        search = None
        if self.p == self.q == 1:
            search = garch.maximise(
                z,
                self._first_variance(z),
                mean=self.mean == "constant",
                asymmetric=self.asymmetric,
                student=self.errors == "t",
                previous=None if previous is None else previous.state.get("search"),
            )
            best = search.peaks[0]
            named = dict(zip(_COMPILED_NAMES, best.params, strict=True))
            named["nu"] = 1 / named["eta"] if self.errors == "t" else np.inf
            params, converged = np.array([named[n] for n in self._garch_names]), best.converged
        else:
            typical = {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8, "nu": 8.0}
            fallback = tuple(typical.get(name, 0.0) for name in self._garch_names)
            params, converged = solve_in_arch(self._in_arch(z), fallback)
        return Estimate(params * units, {"search": search}, "" if converged else _NOT_CONVERGED)

    @property
    def _kin(self) -> Hashable:
        return "garch", self.p, self.q, self.asymmetric, self.errors, self.mean

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        found = shared(self._kin, [sample.y], lambda: self._maximise(sample.y, previous))
        params = np.concatenate([found.params, self._tail_params(found.params, sample)])
        state = self._filter(params, sample).state | found.state
        state["tail"] = self._shock(params, sample)
        problem = self._collapse(Estimate(params, state), sample) or found.problem
        return Estimate(params, state, problem)

    def _collapse(self, estimate: Estimate, sample: Sample) -> str:
        """Say so if the fit has closed in on unchanged prices, where it has no true maximum."""
        y = sample.y
        zeros = len(y) - np.count_nonzero(y)
        if zeros < 5:
            return ""
        named, share = dict(zip(self._garch_names, estimate.params, strict=False)), zeros / len(y)
        tiny = np.sqrt(y @ y / len(y)) / 20
        if "nu" in named and share >= (0.1 if named["nu"] < 2.1 else 0.5):
            symptom = f"the t has become a spike on them (nu = {named['nu']:.2f})"
        elif (
            named["omega"] < tiny**2  # no variance is below omega
            and self._volatility(estimate, sample)[1:][y == 0].min() < tiny
        ):
            symptom = "on some of them the volatility all but vanishes"
        else:
            return ""
        return (
            f"{zeros} of the {len(y)} returns are exactly zero, and {symptom}, so the VaR can be "
            "far too small. Drop the days without a trade, or use weekly returns or 'hs'."
        )

    def _first_variance(self, y: Floats) -> float:
        """As in ``arch``, a weighted variance of the first 75 days starts the recursion."""
        early = y[:75] - (y.sum() / len(y) if self.mean == "constant" else 0.0)
        weights = _EARLY_WEIGHTS[: len(early)]
        return float(weights @ early**2 / weights.sum())

    def _filter(self, params: Floats, sample: Sample) -> Estimate:
        """The recursion's state."""
        mean = params[0] if self.mean == "constant" else 0.0
        return Estimate(params, {"mean": mean, "start": self._first_variance(sample.y)})

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        named = dict(zip(self._garch_names, params.tolist(), strict=False))
        signed = [v for k, v in named.items() if k.startswith(("omega", "alpha", "beta"))]
        signed.append(named["alpha1"] + named.get("gamma", 0))
        if min(signed) < -1e-4 or named["omega"] <= 0 or named.get("nu", 3) <= 2:
            raise ValueError(
                "GARCH needs omega > 0, nu > 2, and no negative alpha, beta or alpha1 + gamma, "
                f"but got {named}."
            )
        estimate = self._filter(params, sample)
        return replace(estimate, state={**estimate.state, "tail": self._shock(params, sample)})

    def _tail_params(self, params: Floats, sample: Sample) -> Floats:
        """Parameters of the shock's tail that are estimated after the volatility's."""
        return np.empty(0)

    def _shock(self, params: Floats, sample: Sample) -> tails.Tail:
        if self.errors == "t":
            return tails.student_tail(self.level, params[-1])
        return tails.normal_tail(self.level)

    def _residuals(self, params: Floats, sample: Sample) -> Floats:
        estimate = self._filter(params, sample)
        return (sample.y - estimate.state["mean"]) / self._volatility(estimate, sample)[:-1]

    def _dynamics(self, estimate: Estimate) -> Dynamics:
        params = estimate.params[int(self.mean == "constant") :]  # in the order of _garch_names
        alphas, rest = params[1 : 1 + self.p], params[1 + self.p :]
        gamma, betas = (rest[0], rest[1:]) if self.asymmetric else (0.0, rest)
        return Dynamics(params[0], alphas.copy(), gamma, betas[: self.q].copy())

    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        u, start = sample.y - estimate.state["mean"], estimate.state["start"]
        return np.sqrt(variances(u, start, *self._dynamics(estimate)))

    def _draw(self, estimate: Estimate, residuals: Floats, uniforms: Floats) -> Floats:
        """Turn two sets of uniform numbers into shocks."""
        if self.errors == "normal":
            return special.ndtri(uniforms[0])
        # The radius and angle of a bivariate t have closed forms; the t's own quantile is slow.
        nu = estimate.params[-1]
        radius = np.sqrt((nu - 2) * np.expm1(-2 / nu * np.log(uniforms[0])))
        return radius * np.cos(np.pi * uniforms[1])

    def _over(self, horizon: Horizon) -> Model:
        return Simulated(self, horizon)

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        z, units = self._standardised(sample.y)
        return GarchFit(self, estimate, sample, self._in_arch(z), units)


class FilteredHS(GARCH):
    """Filtered historical simulation: GARCH(1, 1) volatility times the residuals' own quantile.

    The volatility is fitted by normal quasi-likelihood. The standardised residuals of the fitting
    sample then stand for the distribution of the next shock.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    asymmetric : bool, default False
        Use the GJR volatility, in which a loss and a gain of the same size can have different
        effects.

    References
    ----------
    Barone-Adesi, Giannopoulos and Vosper (1999). VaR without correlations for portfolios of
    derivative securities. *Università della Svizzera italiana*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.FilteredHS(0.025).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> round(fit.next_quantile, 1), round(fit.next_shortfall, 1)
    (-2.2, -2.8)
    """

    def __init__(self, level: float, *, asymmetric: bool = False) -> None:
        super().__init__(level, asymmetric=asymmetric)

    @property
    def min_days(self) -> int:
        return max(100, self._days_per_violation)

    def _shock(self, params: Floats, sample: Sample) -> tails.Tail:
        return tails.sample_tail(self._residuals(params, sample), self.level)

    def _draw(self, estimate: Estimate, residuals: Floats, uniforms: Floats) -> Floats:
        return _resample(residuals, uniforms[0])

    def _over(self, horizon: Horizon) -> Model:
        return Simulated(self, horizon)


class GarchEVT(GARCH):
    r"""GARCH(1, 1) volatility with a generalised Pareto tail for the standardised residuals.

    The outer ``share`` :math:`s` of the residuals gives a threshold :math:`u`, a shape :math:`\xi`
    and a scale :math:`b`. For a tail probability :math:`p < s`, the shock's quantile lies
    :math:`b\,((p/s)^{-\xi} - 1)/\xi` beyond :math:`u`. Nearer the centre it is the residuals' own
    quantile. The expected shortfall is infinite if :math:`\xi \ge 1`.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    share : float, default 0.1
        The share :math:`s` of the residuals to which the tail is fitted, in (0, 0.5).
    asymmetric : bool, default False
        Use the GJR volatility, in which a loss and a gain of the same size can have different
        effects.

    References
    ----------
    McNeil and Frey (2000). Estimation of tail-related risk measures for heteroscedastic financial
    time series: an extreme value approach. *Journal of Empirical Finance*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.GarchEVT(0.001).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> round(fit.next_quantile, 1), round(fit.next_shortfall, 1)
    (-4.2, -4.7)
    """

    def __init__(self, level: float, *, share: float = 0.1, asymmetric: bool = False) -> None:
        super().__init__(level, asymmetric=asymmetric)
        self.share = checks.check_fraction(share, "share", 0.1)
        if share >= 0.5:
            raise ValueError(f"share must be below 0.5 to be a tail, but is {share}. Try 0.1.")

    @property
    def min_days(self) -> int:
        return max(100, round(20 / self.share))

    def parameter_names(self, sample: Sample) -> list[str]:
        return [*self._garch_names, "threshold", "shape", "scale"]

    def _tail_params(self, params: Floats, sample: Sample) -> Floats:
        return tails.fit_pareto(self._residuals(params, sample), self.level, self.share)

    def _shock(self, params: Floats, sample: Sample) -> tails.Tail:
        if params[-1] <= 0:
            raise ValueError(f"The tail's scale must be positive, but is {params[-1]:g}.")
        share = round(self.share * len(sample)) / len(sample)
        if self._tail > share - 1e-12:
            return tails.sample_tail(self._residuals(params, sample), self.level)
        return tails.pareto_tail(self.level, share, *params[-3:])

    def _draw(self, estimate: Estimate, residuals: Floats, uniforms: Floats) -> Floats:
        """The residuals, with the fitted law in place of those in our tail."""
        threshold, shape, scale = estimate.params[-3:]
        share = round(self.share * len(residuals)) / len(residuals)
        sign, beyond = (-1, uniforms[0]) if self.level <= 0.5 else (1, 1 - uniforms[0])
        shocks, outer = _resample(residuals, uniforms[0]), beyond < share
        shocks[outer] = threshold + sign * scale * special.boxcox(share / beyond[outer], shape)
        return shocks

    def _over(self, horizon: Horizon) -> Model:
        return Simulated(self, horizon)
