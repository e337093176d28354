"""Screens for a day's range, which the readers, the estimator and the models share."""

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import checks

# A range is too wide at 20 times the usual one, plus 12 for each usual return by which the close
# moved on that day or the day before. Even the flash crash of May 2010 stays within that.
_WIDEST, _PER_MOVE = 20, 12
_SLIP = np.log(5)  # A slipped decimal point stretches the log range by about log(10).
# Each day's evidence that the range comes too early has a standard deviation of 1. Its mean is
# about 0.3 in Yahoo's currency files, and -0.15 in sound ones. Proof is a run of days whose total
# is 4 standard errors, counting at least 100 days.
_PROOF, _FEWEST_DAYS, _AT_AN_END = 4, 100, 8


def usual(sizes: pd.Series, days: int = 250, share: float = 0.75) -> pd.Series:
    """A quantile of the latest positive values, on each day. The first 20 of them share theirs."""
    windows = sizes[sizes > 0].rolling(days, min_periods=min(20, (sizes > 0).sum()))
    return windows.quantile(share, "lower").reindex(sizes.index).ffill().bfill()


def some_days(marked: pd.Series) -> str:
    """Count the marked days, and give their dates: all of a few, or else the first and last."""
    dates = [checks.label(date) for date in marked.index[marked]]
    span = ", ".join(dates) if len(dates) <= 5 else f"{dates[0]} to {dates[-1]}"
    return f"{len(dates):,} day{'s' * (len(dates) > 1)} ({span})"


def _stretches(evidence: Floats) -> Bools:
    """Mark the run of days with the largest total, and the next largest, while that is proof."""
    marked, left = np.zeros(len(evidence), bool), evidence.copy()
    left[[0, -1]] += _AT_AN_END  # A fault is likelier to reach an end than to stop just short.
    while True:
        totals = np.append(0.0, left.cumsum())
        gains = totals - np.minimum.accumulate(totals)
        stop = gains.argmax()
        start = totals[: stop + 1].argmin()
        if gains[stop] < _PROOF * np.sqrt(max(stop - start, _FEWEST_DAYS)):
            return marked
        marked[start:stop], left[start:stop] = True, 0.0


def _too_early(moves: pd.Series, ranges: pd.Series) -> pd.Series:
    """Mark the stretches in which a wide range goes with the next day's move, not with its own."""
    near, move = (x.where(x > 0).rolling(21, 1, center=True).median() for x in (ranges, moves))
    wider = (ranges - near) / (ranges + near)
    later = (moves.shift(-1) - moves) / (moves.shift(-1) + moves + move)
    evidence = wider * later
    scaled = (evidence / (evidence.std() + 1e-3)).clip(-4, 4).fillna(0.0)
    return ranges.notna() & _stretches(scaled.to_numpy())


def screen_ranges(
    returns: pd.Series, ranges: pd.Series, spans: pd.Series | None = None
) -> tuple[pd.Series, list[str]]:
    """Blank the ranges that cannot belong with these returns, and report them.

    Each may be in any units. With ``spans``, the log of each high over its low, the returns must be
    plain log returns.

    Whether a range is too wide depends on no later day, once there are 20. That ranges come too
    early shows only over months, so later days can condemn earlier ones. They can only take a range
    away, and that range would have given the future away.
    """
    moves, known = returns.abs(), ranges.where(ranges > 0)
    recent = (moves / usual(moves)).rolling(2, 1).max().fillna(0.0)
    wide = known > (_WIDEST + _PER_MOVE * recent) * usual(known)
    if spans is not None:
        wide |= (spans > _SLIP + moves.fillna(0.0)) & (spans > 3 * usual(spans, share=0.25))
    early, reports = _too_early(moves, known.mask(wide)), []
    if wide.any():
        reports.append(
            f"The range is far too wide for the closes on {some_days(wide)}, so it is not used "
            "there. Look for a mistyped high or low."
        )
    if early.any():
        reports.append(
            f"The range goes with the next day's return, not its own, on {some_days(early)}, as "
            "when the close is a quote from the start of the day. A model would see the future "
            "in it, so it is not used there."
        )
    return ranges.mask(wide | early), reports
