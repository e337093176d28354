"""A compiled simplex method for quantile regression with an optional L1 penalty.

The problem is to minimise ``sum(rho(y - X b)) + sum(weights * |b|)``. Each penalty term is
treated as one more observation, a *penalty row* that reads ``0 = b[j]``, so rows ``0..n-1`` are
data and row ``n + j`` belongs to coefficient ``j``. A minimum fits ``k`` rows exactly: the *basis*.
A penalty row in the basis is an exact zero. The basis of all penalty rows, ``b = 0``, is always a
valid start, and a collinear column simply never leaves it.

A rule on a coefficient's sign is a penalty on one side only, too steep for the data to overcome.

One pivot releases the basic row along whose edge the loss falls fastest, and follows that edge to
its lowest point, however many residuals change sign on the way.

Ties could make such steps circle for ever. So the pivots run on responses with a tiny fixed
jitter, which has no ties and makes each step lower the loss. The final basis is then solved with
the true responses, and accepted only if it proves their optimum too. If not, the jitter shrinks.

The minimum need not be unique, as when ``n * level`` is whole and there is only an intercept. An
edge is then flat, and rounding error would decide at which end the pivots stop. So the level leans
a little towards its tail. Of all minima, that picks the one with the lowest mean fitted value, or
the highest for a level above 1/2, as ``linear.order_statistic`` does for a sample quantile. With
regressors of few values, several minima can share that mean. A far smaller price on each
coefficient, highest for the first, then decides.
"""

import numpy as np

from tailquant._types import Floats, Ints
from tailquant.solvers._compile import FAST, compiled

# One operation on floats errs by about 1e-16 of its result. Each tolerance below is relative to
# the size of what it tests, and every column is scaled to size 1, so units do not matter.
_PIVOT = 1e-11  # dividing by a smaller pivot would leave under five good digits, so it counts as 0
_FLAT = 1e-14  # a slope sums n rows: one under n times this is their rounding error, not a descent
_LEAN = 1e-9  # moves the level: enough to tilt a flat edge, and too little to turn any other
_NUDGE = 1e-12  # times n, the price of a coefficient: it tilts only what the lean leaves flat
_SIGN_NOISE = 1e-15  # a residual under k times this has no reliable sign, so its row keeps its side
_PROOF_NOISE = 1e-13  # the proof forgives a residual on the wrong side by k times this
_ZERO_SHARE = 0.01  # a penalised coefficient under this share of what the proof forgives is 0

_JITTER = 1e-9  # far above rounding error, and far below the gaps between most distinct responses
_SHRINK = 100  # the jitter is divided by this after each failed proof
_ATTEMPTS = 10  # proofs tried: enough to outlast an outlier that inflates the jitter 1e12 times

_REFRESH = 200  # each pivot adds rounding error to the inverse, so it is renewed after this many
_FEW_PIVOTS = 8  # an inverse with no more updates than this is as good as new
_PATIENCE = 50  # renewals, and pivots a column, allowed beyond one pivot a row: far more than usual
_FAR = 1e100  # a step longer than any real one; infinity would give NaN when multiplied by 0


@compiled(inline="always")
def _scramble(i: int) -> float:
    """A number in [-1, 1) that looks random, but is the same on every machine."""
    bits = np.uint32(np.uint32(i + 1) * np.uint32(0x9E3779B1))
    bits = np.uint32(np.uint32(bits ^ (bits >> np.uint32(15))) * np.uint32(0x85EBCA6B))
    return float(np.int32(bits ^ (bits >> np.uint32(13)))) / 2.0**31


@compiled(fastmath=FAST, error_model="numpy")
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled(fastmath=FAST, error_model="numpy")
def _size(a: Floats) -> float:
    """Mean absolute value, or 1 for all zeros."""
    total = 0.0
    for i in range(len(a)):
        total += abs(a[i])
    return total / len(a) if total > 0 else 1.0


@compiled(error_model="numpy")
def _load_row(columns: Floats, scale: Floats, i: int, out: Floats) -> None:
    """Fetch a data or penalty row. All the algebra works on columns divided by ``scale``."""
    k, n = columns.shape
    for j in range(k):
        if i < n:
            out[j] = columns[j, i] / scale[j]
        else:
            out[j] = 1.0 if j == i - n else 0.0


@compiled(fastmath=FAST, error_model="numpy")
def _multiply(columns: Floats, scale: Floats, b: Floats, out: Floats) -> None:
    """Multiply every row by ``b``, passing over its zeros."""
    k, n = columns.shape
    for i in range(n):
        out[i] = 0.0
    for j in range(k):
        out[n + j] = b[j]
        if b[j] != 0.0:
            factor = b[j] / scale[j]
            for i in range(n):
                out[i] += factor * columns[j, i]


@compiled(error_model="numpy")
def _exchange(edges: Floats, row: Floats, slot: int) -> None:
    """Put a row in the basis. ``edges[s]`` moves the fit of basic row ``s`` alone, by one."""
    k = len(row)
    pivot = _dot(edges[slot], row)
    for j in range(k):
        edges[slot, j] /= pivot
    for s in range(k):
        factor = _dot(edges[s], row)
        if s != slot and factor != 0.0:
            for j in range(k):
                edges[s, j] -= factor * edges[slot, j]


@compiled(error_model="numpy")
def _invert(columns: Floats, scale: Floats, basis: Ints) -> Floats:
    """Return the edges of a basis. A dependent or invalid row gives way to a penalty row."""
    k, n = columns.shape
    wanted = basis.copy()
    edges, row = np.zeros((k, k)), np.empty(k)
    taken = np.zeros(k, np.bool_)  # the slots that hold a wanted row
    # Start from the penalty rows, whose edges are the identity matrix.
    for s in range(k):
        edges[s, s] = 1.0
        basis[s] = n + s
        if n <= wanted[s] < n + k:
            taken[wanted[s] - n] = True
    # Bring in each data row at the free slot with the largest pivot, as in Gaussian elimination.
    for i in wanted:
        if 0 <= i < n:
            _load_row(columns, scale, i, row)
            slot, largest = -1, _PIVOT * _size(row)
            for s in range(k):
                if taken[s]:
                    continue
                pivot = abs(_dot(edges[s], row))
                if pivot > largest:
                    slot, largest = s, pivot
            if slot >= 0:
                _exchange(edges, row, slot)
                basis[slot] = i
                taken[slot] = True
    return edges


@compiled(error_model="numpy")
def _interpolate(
    columns: Floats, scale: Floats, basis: Ints, edges: Floats, target: Floats, residuals: Floats
) -> Floats:
    """Return the coefficients that fit the basic rows, and write all the residuals."""
    k = len(basis)
    b, row, error = np.zeros(k), np.empty(k), np.empty(k)
    for _ in range(2):  # the second pass removes the rounding error of the first
        for s in range(k):
            _load_row(columns, scale, basis[s], row)
            error[s] = target[basis[s]] - _dot(row, b)
        for s in range(k):
            for j in range(k):
                b[j] += error[s] * edges[s, j]
    _multiply(columns, scale, b, residuals)
    for i in range(len(target)):
        residuals[i] = target[i] - residuals[i]
    return b


@compiled(error_model="numpy")
def _line_search(
    residuals: Floats,
    side: Floats,
    speed: Floats,
    kinks: Floats,
    descent: float,
    floor: float,
    steps: Floats,
    rows: Ints,
) -> int:
    """Find the residuals that cross zero before the loss stops falling, and count them.

    Each crossing flattens the descent by ``kink * |speed|``. A heap in ``steps`` and ``rows`` keeps
    the nearest crossings that use the descent up, with the furthest, the lowest point, on top.
    Entry ``at`` of the heap has the children ``2 * at + 1`` and ``2 * at + 2``. A row that closes
    on zero no faster than ``floor`` would make too small a pivot, and is passed over.
    """
    count = 0  # the crossings in the heap
    spent = 0.0  # how much of the descent they use up
    reach = _FAR  # the lowest point is no further than this
    for i in range(len(residuals)):
        closing = side[i] * speed[i]
        distance = side[i] * residuals[i]
        if distance >= reach * closing:  # nearly every row, so this test stands alone
            continue
        if closing <= floor or kinks[i] == 0.0:
            continue
        step = max(distance, 0.0) / closing

        # Add the crossing at the bottom of the heap, and lift it above all nearer ones.
        at = count
        while at > 0:
            parent = (at - 1) // 2
            if steps[parent] >= step:
                break
            steps[at], rows[at] = steps[parent], rows[parent]
            at = parent
        steps[at], rows[at] = step, i
        count += 1
        spent += kinks[i] * closing

        # Drop the furthest crossing for as long as the others use the descent up without it.
        while count > 1:
            furthest = kinks[rows[0]] * abs(speed[rows[0]])
            if spent - furthest < descent:
                break
            spent -= furthest
            count -= 1
            # The last entry takes the top, and sinks below all further ones.
            at, child = 0, 1
            while child < count:
                if child + 1 < count and steps[child + 1] > steps[child]:
                    child += 1
                if steps[child] <= steps[count]:
                    break
                steps[at], rows[at] = steps[child], rows[child]
                at, child = child, 2 * child + 1
            steps[at], rows[at] = steps[count], rows[count]
        if spent >= descent:
            reach = steps[0]
    return count


@compiled(error_model="numpy")
def _descend(
    columns: Floats,
    scale: Floats,
    level: float,
    kinks: Floats,
    signs: Floats,
    basis: Ints,
    edges: Floats,
    residuals: Floats,
    side: Floats,
) -> int:
    """Pivot until no edge descends or the inverse is due for renewal. Return the pivots made.

    A row's loss has slope ``tilt + side * kink / 2`` in its residual, where ``side`` is the
    residual's sign (0 in the basis), and ``tilt`` is ``level - 1/2`` for data and 0 for a penalty.
    ``kink`` is the jump in that slope at zero: 1 for data, and twice the weight for a penalty.
    A rule on a sign is tilted by half its kink, which makes it flat on the allowed side.
    """
    k, n = columns.shape
    speed = np.empty(n + k)  # how fast each row's fit moves along the chosen edge
    steps, rows = np.empty(n + k), np.empty(n + k, np.int64)  # the heap of the line search
    row = np.empty(k)

    slopes = steps[:n]  # borrowed until the first line search
    for i in range(n):
        slopes[i] = level - 0.5 + 0.5 * side[i]
    pull = np.empty(k)  # minus the gradient, with basic rows at side 0
    for j in range(k):
        from_data = _dot(columns[j], slopes) / scale[j]
        price = _NUDGE * n / (j + np.pi)  # no whole numbers make these cancel
        pull[j] = from_data + 0.5 * (signs[j] + side[n + j]) * kinks[n + j] - price

    for pivots in range(_REFRESH):
        # Choose the edge along which the loss falls most for each unit of length.
        slot, steepest = -1, _FLAT * n
        descent = sign = length = 0.0
        for s in range(k):
            along = _dot(pull, edges[s])
            norm = np.sqrt(_dot(edges[s], edges[s]))
            gain = abs(along) - 0.5 * kinks[basis[s]]  # less the released row's own loss
            if gain > steepest * norm:
                slot, steepest = s, gain / norm
                descent, length = gain, norm
                sign = 1.0 if along > 0 else -1.0
        if slot < 0:
            return pivots

        # Follow it to its lowest point, where the entering row is fitted exactly.
        for j in range(k):
            row[j] = sign * edges[slot, j]
        _multiply(columns, scale, row, speed)
        count = _line_search(residuals, side, speed, kinks, descent, _PIVOT * length, steps, rows)
        if count == 0:  # no residual moves, so the descent was the price or rounding error
            return pivots
        step, entering = steps[0], rows[0]
        for i in range(n + k):
            residuals[i] -= step * speed[i]
        residuals[entering] = 0.0

        # Update the gradient for each row that changed sides.
        rows[count] = basis[slot]
        for c in range(count + 1):
            i = rows[c]
            if c == 0:  # the entering row
                new_side = 0.0
            elif c == count:  # the released row
                new_side = -sign
            else:  # a row crossed on the way
                new_side = -side[i]
            _load_row(columns, scale, i, row)
            for j in range(k):
                pull[j] += 0.5 * (new_side - side[i]) * kinks[i] * row[j]
            side[i] = new_side
        _load_row(columns, scale, entering, row)
        _exchange(edges, row, slot)
        basis[slot] = entering
    return _REFRESH


@compiled(error_model="numpy")
def solve(
    columns: Floats, y: Floats, level: float, weights: Floats, basis: Ints
) -> tuple[Floats, int, bool]:
    """Minimise ``sum(rho(y - b @ columns)) + sum(weights * |b|)``.

    ``columns`` is the *transposed* design, k by n and C-contiguous, with any intercept included.
    ``basis`` holds k row numbers to start from (-1 for none), and is overwritten with the optimal
    basis, ready for a neighbouring problem. Nothing is validated here. A weight of infinity is no
    penalty, but the rule ``b[j] >= 0``; one of minus infinity is ``b[j] <= 0``.

    Returns the coefficients, the number of pivots, and whether optimality was proved.
    """
    k, n = columns.shape
    level += min(_LEAN, 0.5 * (1 - level)) if level > 0.5 else -min(_LEAN, 0.5 * level)
    scale, kinks, signs = np.empty(k), np.ones(n + k), np.zeros(k)
    for j in range(k):
        scale[j] = _size(columns[j])
        kinks[n + j] = 2 * weights[j] / scale[j]
        if abs(weights[j]) == np.inf:
            signs[j] = 1.0 if weights[j] > 0 else -1.0
            kinks[n + j] = 2.0 * n  # the loss's slope in a scaled column is below n
    exact, target = np.zeros(n + k), np.empty(n + k)  # the responses, without and with the jitter
    residuals, side = np.empty(n + k), np.zeros(n + k)
    for i in range(n):
        exact[i] = y[i]
    edges = _invert(columns, scale, basis)
    b, pivots, proved = np.zeros(k), 0, False
    jitter = _JITTER * _size(y)
    renewals = _PATIENCE + (n + _PATIENCE * k) // _REFRESH  # so that nothing can loop for ever

    for attempt in range(_ATTEMPTS):
        for i in range(n + k):
            target[i] = exact[i] + jitter * _scramble(i + attempt * (n + k))
        made = -1
        for _ in range(renewals):
            b = _interpolate(columns, scale, basis, edges, target, residuals)
            noise = _SIGN_NOISE * k * _size(b)
            for i in range(n + k):
                sign = 1.0 if residuals[i] > 0 else -1.0
                keeps_side = (abs(residuals[i]) <= noise) & (side[i] != 0.0)
                side[i] = side[i] if keeps_side else sign
            for i in basis:
                side[i] = 0.0
            made = _descend(columns, scale, level, kinks, signs, basis, edges, residuals, side)
            pivots += made
            if made > 0:
                edges = _invert(columns, scale, basis)
            if made <= _FEW_PIVOTS:
                break

        # The basis is optimal for any responses that leave each residual on its side of zero.
        b = _interpolate(columns, scale, basis, edges, exact, residuals)
        noise = _PROOF_NOISE * k * _size(b)
        strays = 0
        for i in range(n + k):
            forgiven = noise + _PROOF_NOISE * abs(exact[i])
            strays += (side[i] * residuals[i] < -forgiven) & (kinks[i] > 0)
        proved = made <= _FEW_PIVOTS and strays == 0
        if proved:
            break
        jitter /= _SHRINK

    for j in range(k):
        held_at_zero = side[n + j] == 0.0  # its penalty row is in the basis
        negligible = kinks[n + j] > 0 and abs(b[j]) <= _ZERO_SHARE * noise
        overstepped = signs[j] * b[j] < 0  # by no more than the proof forgives
        b[j] = 0.0 if held_at_zero or negligible or overstepped else b[j] / scale[j]
    return b, pivots, proved
