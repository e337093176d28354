"""Warnings and errors for forecasts that line up with the returns, but are not what was meant."""

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import alerts, checks

ABSURD = 30  # a ratio of sizes that no model's error explains


def warn_if_wrong_tail(forecast: Floats, level: float, rate: float) -> None:
    """Warn when most forecasts have the other tail's sign, and most days violate them."""
    wrong_sign = forecast > 0 if level <= 0.5 else forecast < 0
    if 0.25 < level < 0.75 or wrong_sign.mean() <= 0.5 or rate <= 0.5:
        return
    alerts.warn(
        f"level={level:g} is the right tail, but the forecasts are negative and {rate:.0%} of "
        f"days violate them. If {level:g} is a confidence level, pass level={1 - level:g}."
        if level > 0.5
        else f"level={level:g} is the left tail, but the forecasts are positive and {rate:.0%} "
        "of days violate them. If they are losses, pass -forecast."
    )


def _other_units(returns: Floats, forecast: Floats, level: float) -> str:
    """A complaint if the forecasts are absurdly large or small for the returns."""
    moves, typical = np.abs(returns[returns != 0]), np.median(np.abs(forecast))
    if len(returns) < 10 or not len(moves) or typical == 0:
        return ""
    # A sound quantile can be nearly zero: near the median, or where most prices are stale.
    quantile = abs(np.quantile(returns, level))
    large = max(quantile, moves.mean())
    small = 0.0 if 0.1 < level < 0.9 else quantile
    if typical > ABSURD * large or typical < small / ABSURD:
        ratio = typical / (large if typical > large else small)
        return (
            f"The forecasts are {ratio:.3g} times the size that the returns suggest at level "
            f"{level:g}. Check that both are in percent, both in fractions, or both in money."
        )
    return ""


def warn_if_other_units(returns: Floats, forecast: Floats, level: float) -> None:
    """Warn when the forecasts are absurdly large or small for the returns."""
    if complaint := _other_units(returns, forecast, level):
        alerts.warn(complaint, alerts.SizeWarning)


def check_shortfall(r: Floats, q: Floats, e: Floats, level: float, dates: pd.Index) -> None:
    """Raise if an ES has the wrong sign or units, or lies on the wrong side of its VaR."""
    side, tail, sign = (-1, "left", "negative") if level <= 0.5 else (1, "right", "positive")

    def where(bad: Bools) -> str:
        at = int(bad.argmax())
        return (
            f"on {bad.sum():,} of {len(bad):,} days, the first being {checks.label(dates[at])} "
            f"(ES {e[at]:.4g}, VaR {q[at]:.4g})"
        )

    if (gains := side * e <= 0).any():
        remedy = "Mend or drop those days."
        if gains.mean() > 0.5 and np.median(side * q) > 0:
            remedy = "Give it the sign of the VaR: pass -shortfall."
        elif gains.mean() > 0.5:
            remedy = (
                f"If {level:g} is a confidence level, pass level={1 - level:g}."
                if side > 0
                else "If the forecasts are losses, pass -var and -shortfall."
            )
        raise ValueError(
            f"shortfall has the wrong sign {where(gains)}. level={level:g} is the {tail} tail, "
            f"where it must be {sign}. {remedy}"
        )
    # A sound VaR can be near zero, or past it: near the median, or where losses are rare.
    far, ratio = not 0.1 < level < 0.9, np.median(np.abs(q) / np.abs(e))
    beyond = side * (r - q) > 0
    if far and np.median(side * q) < 0 and beyond.mean() > 0.5:
        raise ValueError(
            f"var has the wrong sign: level={level:g} is the {tail} tail, but {beyond.mean():.0%} "
            "of days violate it. Give it the sign of the ES: pass -var."
        )
    complaint = _other_units(r, q, level)
    huge = np.median(side * q) > 0 and np.median(np.abs(e)) > 3 * np.abs(r).max()
    if ratio > ABSURD or (0 < ratio < 1 / ABSURD and (complaint or huge)):
        raise ValueError(
            f"shortfall and var seem to be in different units: the ES is typically {1 / ratio:.3g} "
            "times the VaR. Give both in the units of the returns: percent, fractions or money."
        )
    if (inside := side * (q - e) > 1e-10 * np.abs(e)).any():
        remedy = "Check that both come from one model, for the same day and level."
        if inside.mean() > 0.5:
            remedy = "Check that the two are not swapped, and have the same units."
        raise ValueError(
            f"shortfall is on the wrong side of var {where(inside)}. The ES is the mean beyond the "
            f"VaR, so it cannot be nearer the centre. {remedy}"
        )
    if complaint:
        raise ValueError(
            f"var and shortfall seem to be in other units than the returns. {complaint}"
        )


def _correlation(a: Floats, b: Floats) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if min(a.std(), b.std()) > 1e-10 else 0.0


def warn_if_misdated(returns: Floats, forecast: Floats) -> None:
    """Warn when the VaR widens with the return in its own row, which a forecast cannot know.

    This finds a VaR that reacts to every large return. Historical simulation seldom moves, so it
    can be misdated unnoticed.
    """
    size = np.abs(forecast)
    if len(size) < 100 or not size.all():
        return
    widening, moves = np.diff(np.log(size)), np.abs(returns[1:])
    if _correlation(widening, moves / size[:-1]) <= 0.5:
        return
    # A VaR that foresees a volatile day widens on it too, but by enough to leave no correlation
    # with the return over that day's VaR. One crash is no evidence, so the widest step is left out.
    others = np.arange(len(widening)) != widening.argmax()
    left = _correlation(widening[others], (moves / size[1:])[others])
    if left > max(0.3, 6 / np.sqrt(len(size))):
        alerts.warn(
            "This VaR widens on the very days of large returns, so it seems to have seen them. If "
            "each row's VaR is for the next day, move the column down one row."
        )
