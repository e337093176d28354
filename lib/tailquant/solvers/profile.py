"""The default CAViaR estimator: profile out all but one parameter, and scan that one."""

from collections.abc import Callable

import numpy as np

from tailquant._types import Floats, Ints
from tailquant.solvers import conditional, shortlist, simplex
from tailquant.solvers.recursions import Recursion, total_loss
from tailquant.solvers.scan import Effort, scan

_SPACING = 0.2  # of the persistence grid, in u; it is twice as wide below zero
_PERSISTENCE = Effort(fine=0.0005, caution=0.25, rough=0.002, budget=2000)
_STEPS = 1024  # points in the grid of adaptive steps
_STEP = Effort(fine=1e-6, caution=1.0, rough=0.02, budget=6000)


def _conditional(recursion: Recursion) -> Callable[[Floats, Ints], tuple[Floats, Floats]]:
    """A function of persistences and their bases: the least losses, and the other parameters."""
    y, news, level = recursion.y, recursion.news, recursion.level
    first, sign = recursion.initial, recursion.sign
    days = shortlist.first_list(y, level)
    if recursion.spec == "igarch":
        y, level, first = sign * y, max(level, 1 - level), sign * first  # the tail on the right
        return lambda at, bases: conditional.indirect_garch(at, bases, days, y, level, first)
    rules = np.zeros(len(news) + 1)
    if recursion.constrained:  # the factors' slopes stay free
        rules[: len(rules) - recursion.x.shape[1]] = sign * np.inf
    return lambda at, bases: conditional.linear(at, bases, days, y, news, level, first, rules)


def profile(recursion: Recursion, points: Floats) -> tuple[Floats, Floats]:
    """The least loss at each persistence (or adaptive step), and all the parameters there."""
    if recursion.spec == "adaptive":
        r = recursion
        return conditional.adaptive(points, r.y, r.level, r.G, r.initial), points[:, None]
    bases = np.full((len(points), len(recursion.news) + 1), -1)
    losses, others = _conditional(recursion)(points, bases)
    return losses, np.insert(others, 1, points, axis=1)


def _with(grid: Floats, point: float) -> Floats:
    """The grid with its nearest inner point moved to the given one."""
    if grid[0] + 1e-6 < point < grid[-1] - 1e-6:
        grid[1 + np.abs(grid[1:-1] - point).argmin()] = point
    return grid


def _scan_persistence(recursion: Recursion, previous: Floats | None) -> Floats:
    # The loss changes on the scale of 1 - |b|, down to about 1 / n. So the scan runs over u, where
    # b = reach * tanh(u).
    reach = 1 + 1 / len(recursion.y)
    low, high = (side[1] for side in recursion.bounds)
    end = np.arctanh(high / reach)
    count = int(end / _SPACING) + 1
    grid = np.arange(count + 1) * (end / count)
    if low < 0:
        count = int(end / (2 * _SPACING)) + 1
        grid = np.concatenate([np.arange(-count, 0) * (end / count), grid])
    if previous is not None:
        grid = _with(grid, np.arctanh(previous[1] / reach))
    solve_at = _conditional(recursion)
    tried, others = [], []

    def evaluate(u: Floats, bases: Ints) -> Floats:
        points = reach * np.tanh(u)
        losses, coefficients = solve_at(points, bases)
        tried.append(points)
        others.append(coefficients)
        return losses

    losses = scan(evaluate, grid, _PERSISTENCE, hint_size=len(recursion.news) + 1)[1]
    best = losses.argmin()
    persistence = np.concatenate(tried)[best]
    if abs(persistence) > high - 1e-12:  # on the bound, but for rounding
        persistence = np.sign(persistence) * high
    intercept, *slopes = np.concatenate(others)[best]
    return np.array([intercept, persistence, *slopes])


def _scan_step(recursion: Recursion, previous: Floats | None) -> Floats:
    # Even spacing for tiny steps, and even ratios for the rest.
    unit = 0.2 * recursion.y.std()
    grid = np.linspace(0, np.arcsinh(recursion.bounds[1][0] / unit), _STEPS)
    if previous is not None:
        grid = _with(grid, np.arcsinh(previous[0] / unit))

    def evaluate(u: Floats, _: Ints) -> Floats:
        return profile(recursion, unit * np.sinh(u))[0]

    u, losses = scan(evaluate, grid, _STEP)
    return np.minimum(unit * np.sinh(u[[losses.argmin()]]), recursion.bounds[1])


def _sharpen(recursion: Recursion, params: Floats) -> Floats:
    """Land exactly on the kink that the scan has closed in on, if the minimum is one.

    There the fit passes through as many returns as it has parameters, and rounding must not turn
    one of them into a violation. Each step is a quantile regression on the gradient.
    """
    y, level = recursion.y, recursion.level
    low, high = recursion.bounds
    q = recursion.path(params)
    loss = total_loss(y, q, level)
    for _ in range(4):
        free = (low < params) & (params < high)
        k, residuals = int(free.sum()), y - q[:-1]
        if k == 0:
            break
        basis = np.argpartition(np.abs(residuals), k)[:k].copy()
        gradient = recursion.gradient(params)[free]
        if abs(residuals[basis]).max() < 1e-13 * loss / len(y) or not np.isfinite(gradient).all():
            break
        trial = params.copy()
        trial[free] += simplex.solve(gradient, residuals, level, np.zeros(k), basis)[0]
        trial = np.clip(trial, low, high)
        path = recursion.path(trial)
        value = total_loss(y, path, level)
        if not value <= loss * (1 + 1e-14):
            break
        moved = np.abs(path - q).max()
        params, q, loss = trial, path, value
        if moved < 1e-7 * loss / len(y):
            break
    return params


def minimise(recursion: Recursion, previous: Floats | None = None) -> Floats:
    """Estimate the parameters.

    ``previous``, the estimate from an earlier window, joins the grid. The rest of the grid is still
    searched, so a refit leaves a dip as soon as another is deeper.
    """
    search = _scan_step if recursion.spec == "adaptive" else _scan_persistence
    return _sharpen(recursion, search(recursion, previous))
