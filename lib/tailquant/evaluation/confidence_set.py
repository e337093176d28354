"""The model confidence set: drop the worst model, and test those that remain, until one is left."""

from functools import lru_cache

import numpy as np
from arch.bootstrap import StationaryBootstrap
from scipy.special import ndtri

from tailquant._types import Floats
from tailquant.evaluation import long_run


@lru_cache(maxsize=2)  # Every level, and every design on the same days, needs the same draws.
def _counts(days: int, block: int, simulations: int, seed: int) -> np.ndarray:
    """How often each bootstrap sample holds each day."""
    bootstrap = StationaryBootstrap(block, np.arange(days), seed=seed)
    draws = (np.bincount(bootstrap.update_indices(), minlength=days) for _ in range(simulations))
    return np.array([counts.astype(np.uint16) for counts in draws])


def _eliminate(losses: Floats, horizon: int, block: int, simulations: int, seed: int) -> Floats:
    """The p-values of columns that are in order, the best first.

    Each pair has a score, and the largest is judged against the largest that luck would give. Over
    several days the score comes from the p-value of ``long_run.compare``, and normal draws with the
    losses' long-run covariance replace the bootstrap.
    """
    better, worse = np.triu_indices(losses.shape[1], 1)
    if horizon == 1:
        means, counts = losses.mean(axis=0), _counts(len(losses), block, simulations, seed)
        sums = [part.astype(float) @ (losses - means) for part in np.array_split(counts, 20)]
        luck = np.vstack(sums) / len(losses)
        spread = np.sqrt(np.square(luck[:, worse] - luck[:, better]).mean(axis=0))
        scores = (means[worse] - means[better]) / spread
    else:
        root = np.linalg.qr(np.column_stack([long_run.block_sums(c, block) for c in losses.T])).R
        luck = np.random.default_rng(seed).standard_normal((simulations, len(root))) @ root
        spread = np.linalg.norm(root[:, worse] - root[:, better], axis=0)
        gaps = (losses[:, j] - losses[:, i] for i, j in zip(better, worse, strict=True))
        scores = -ndtri([long_run.compare(gap, block).p_value / 2 for gap in gaps])
    by_chance = np.abs(luck[:, worse] - luck[:, better]) / spread
    found, highest, alive = np.ones(losses.shape[1]), 0.0, np.arange(len(scores))
    while len(alive):
        pair = alive[scores[alive].argmax()]
        p_value = np.mean(by_chance[:, alive].max(axis=1) > scores[pair])
        found[worse[pair]] = highest = max(highest, p_value)
        alive = alive[(better[alive] != worse[pair]) & (worse[alive] != worse[pair])]
    return found


def p_values(
    losses: Floats, horizon: int, block: int | None = None, simulations: int = 1000, seed: int = 0
) -> Floats:
    """The p-value of each column of checked losses."""
    days = len(losses)
    default = long_run.default_lags(days, horizon) if horizon > 1 else int(np.sqrt(days))
    # A constant difference cannot be studentised, so such models are settled here: each follows
    # the best model that runs parallel to it.
    order = losses.mean(axis=0).argsort(kind="stable")
    values, tiny = losses.T[order], 1e-12 * np.abs(losses).max()
    leader = [int(np.argmax(np.ptp(values - row, axis=1) <= tiny)) for row in values]
    distinct, found, means = sorted(set(leader)), np.ones(len(order)), values.mean(axis=1)
    if len(distinct) > 1:
        found[distinct] = _eliminate(
            values[distinct].T, horizon, block or default, simulations, seed
        )
    return np.where(means - means[leader] > tiny, 0, found[leader])[order.argsort()]
