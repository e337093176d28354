"""A whole study by ``tq.compare``, against a loop of our own calls and against other packages.

python benchmarks/compare.py           # five assets at three levels
python benchmarks/compare.py --growth  # time and memory as the cells multiply
"""

import sys
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from _timing import cpu_seconds, peak_megabytes, report
from arch import arch_model
from scipy import stats

import tailquant as tq
from tailquant.evaluation import confidence_set

ASSETS, LEVELS = ["SP500", "JPM", "XOM", "GE", "WTI"], [0.01, 0.025, 0.05]
MODELS = ["hs", "riskmetrics", "garch-t", "gjr-t", "filtered-hs", "garch-qr", "har-qr"]
WINDOW, REFIT = 1000, 21
Returns = dict[str, pd.Series]


def ours(returns: Returns, models: list[str], **design: object) -> pd.DataFrame:
    """The study in one call, with nothing remembered from the last."""
    confidence_set._counts.cache_clear()
    return tq.compare(returns, models, LEVELS, progress=False, **design).table


def loop(returns: Returns, models: list[str], scored: bool) -> None:
    """The forecasts one run at a time, and perhaps the VaR's part of the table."""
    for r, level in product(returns.values(), LEVELS):
        runs = {m: tq.rolling_forecast(tq.model(m, level), r, WINDOW, REFIT) for m in models}
        if scored:
            losses = tq.check_loss(r, pd.DataFrame(runs), level)
            tq.model_confidence_set(losses)
            for name, forecast in runs.items():
                tq.backtest(r, forecast, level, tests=["pof", "cc", "dq"])
                tq.diebold_mariano(losses[name], losses[models[0]])


def _peer_window(known: pd.Series) -> dict[tuple[str, float], np.ndarray]:
    """The forecasts until the next refit. Each GARCH fit serves all its levels and models."""
    found, past = {}, known.to_numpy()[:WINDOW]
    for name, o, dist in (("garch-t", 0, "t"), ("gjr-t", 1, "t"), ("filtered-hs", 0, "normal")):
        fit = arch_model(known, o=o, dist=dist).fit(last_obs=WINDOW, disp="off")
        ahead = np.sqrt(fit.forecast(start=WINDOW - 1).variance.to_numpy()[:-1, 0])
        mean, sigma = fit.params["mu"], fit.conditional_volatility.to_numpy()[:WINDOW]
        for level in LEVELS:
            if dist == "t":
                shock = fit.model.distribution.ppf(level, fit.params["nu"])
            else:
                shock = np.quantile((past - mean) / sigma, level, method="inverted_cdf")
                line = sm.QuantReg(past, sm.add_constant(sigma)).fit(level).params
                found["garch-qr", level] = line[0] + line[1] * ahead
            found[name, level] = mean + ahead * shock
    sizes = [np.sqrt((known**2).rolling(days).mean()).shift() for days in (1, 5, 20)]
    X = sm.add_constant(np.column_stack(sizes)[20:])
    for level in LEVELS:
        fit = sm.QuantReg(past[20:], X[: WINDOW - 20]).fit(level)
        found["har-qr", level] = X[WINDOW - 20 :] @ fit.params
    return found


def peer(r: pd.Series) -> pd.Series:
    """One asset's mean check losses, by arch, statsmodels and pandas. It runs no tests."""
    firsts = range(WINDOW, len(r), REFIT)
    with warnings.catch_warnings(action="ignore"):
        parts = [_peer_window(r.iloc[first - WINDOW : first + REFIT]) for first in firsts]
    paths = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    volatility = np.sqrt((r**2).ewm(alpha=0.06, adjust=False).mean()).shift()
    for level in LEVELS:
        paths["riskmetrics", level] = stats.norm.ppf(level) * volatility[WINDOW:]
        paths["hs", level] = r.rolling(WINDOW).quantile(level, "lower").shift()[WINDOW:]
    gaps = {key: r.to_numpy()[WINDOW:] - np.asarray(q) for key, q in paths.items()}
    return pd.Series({key: np.mean(u * (key[1] - (u < 0))) for key, u in gaps.items()})


def growth(returns: Returns) -> None:
    """Repeat the same assets under new names, so that every cell costs the same."""
    for copies in (1, 2, 4):
        many = {f"{asset} {i}": r for asset, r in returns.items() for i in range(copies)}
        run = partial(ours, many, MODELS)
        seconds, table = cpu_seconds(run, 1)
        print(f"{len(table)} rows: {seconds:.1f} s, {peak_megabytes(run):.0f} MB")


def main() -> None:
    """Time the study on 20 years of each asset, with monthly refits."""
    returns = {asset: tq.data.returns(asset)["1999":"2018"] for asset in ASSETS}
    caviar = ["gjr-t", "caviar-sav", "caviar-as"]
    ours({"SP500": returns["SP500"][:1200]}, [*MODELS, *caviar[1:]])  # to compile
    if "--growth" in sys.argv:
        return growth(returns)
    for case, models in (("GJR-t and two CAViaR models", caviar), ("Seven models", MODELS)):
        seconds, table = cpu_seconds(partial(ours, returns, models), 3)
        for scored, name in ((False, "a loop, forecasts only"), (True, "a loop with the tests")):
            report(
                case, seconds, cpu_seconds(partial(loop, returns, models, scored), 3)[0], name, 2
            )
    slow, theirs = cpu_seconds(lambda: {asset: peer(r) for asset, r in returns.items()}, 1)
    report("Seven models", seconds, slow, "arch and statsmodels, forecasts only", 30)
    gaps = [
        table.loc[(a, k[1], k[0]), "loss"] / x - 1 for a in theirs for k, x in theirs[a].items()
    ]
    print(f"The mean losses differ by {np.median(np.abs(gaps)):.3%} in the median case.")
    assert np.abs(gaps).max() < 0.02, "The two studies are not the same."
    return None


if __name__ == "__main__":
    main()
