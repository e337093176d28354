"""Whether the losses of overlapping forecasts differ, allowing for how few bad spells they hold.

A longer Newey-West window is not enough. Its variance then rests on few blocks, which calls for
Student's t. And the mean rests on a few crashes, so it is skewed, and the statistic with it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tailquant._types import Floats
from tailquant.core.horizon import FEWEST_STRETCHES


class Comparison(NamedTuple):
    """The standard error of a mean difference in loss, and its two-sided p-value."""

    std_error: float
    p_value: float


def default_lags(days: int, horizon: int) -> int:
    """Lazarus, Lewis, Stock and Watson's rule, but no fewer than three horizons."""
    if days < FEWEST_STRETCHES * horizon:
        raise ValueError(
            f"The sample is too short: {days} losses. A comparison of forecasts over {horizon} "
            f"days needs at least {FEWEST_STRETCHES * horizon}."
        )
    return max(int(1.3 * np.sqrt(days)), 3 * horizon)


def block_sums(values: Floats, lags: int) -> Floats:
    """The centred sums of all runs of ``lags + 1`` days. Their squares give Bartlett's weights."""
    return np.convolve(values - values.mean(), np.ones(lags + 1))


def compare(gap: Floats, lags: int) -> Comparison:
    """Test for a mean of zero, with and without Hall's correction for skewness.

    The larger p-value is given. Alone, the first test rejects too often when the differences are
    lopsided, and the second when they only seem so by chance.
    """
    n, blocks, share = len(gap), block_sums(gap, lags), (lags + 1) / len(gap)
    variance = blocks @ blocks / (lags + 1)  # of the sum
    if variance == 0:
        return Comparison(0.0, float(not gap.any()))
    error = np.sqrt(variance / (1 - share + share**2 / 3)) / n  # centring shrinks the blocks
    t, g = gap.mean() / error, ((blocks / np.sqrt(variance)) ** 3).sum() / (lags + 1)
    straightened = t + g * t**2 / 3 + g**2 * t**3 / 27 + g / 6
    size = min(abs(t), abs(straightened))
    return Comparison(float(error), float(2 * special.stdtr(1.5 / share, -size)))
