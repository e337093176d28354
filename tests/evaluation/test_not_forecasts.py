"""What makes forecasts, passed in their place."""

import pandas as pd
import pytest

import tailquant as tq

R = tq.data.returns("SP500")["2006":"2008"]
MODEL = tq.model("riskmetrics", 0.05)
FIT, RUN = MODEL.fit(R[:300]), tq.rolling_fit(MODEL, R, 300, 999)
Q, E = RUN.forecast, RUN.shortfall
SWITCH = tq.switch_forecasts(R, pd.DataFrame({"a": Q, "b": E}), 0.05)

CALLS = [
    lambda x: tq.backtest(R, x, 0.05),
    lambda x: tq.violations(R, x, 0.05),
    lambda x: tq.check_loss(R, x, 0.05),
    lambda x: tq.check_loss(R, pd.DataFrame({"a": Q, "b": x}), 0.05),
    lambda x: tq.track_level(R, x, 0.05),
    lambda x: tq.calibrate_forecast(R, x, 0.05),
    lambda x: tq.fz_loss(R, x, E, 0.05),
    lambda x: tq.fz_loss(R, Q, x, 0.05),
    lambda x: tq.backtest_shortfall(R, x, E, 0.05),
    lambda x: tq.backtest_shortfall(R, Q, x, 0.05),
    lambda x: tq.backtest_shortfall(R, Q, E, 0.05, volatility=x),
    lambda x: tq.switch_forecasts(R, x, 0.05),
    lambda x: tq.switch_forecasts(R, {"a": Q, "b": x}, 0.05),
    lambda x: tq.count_crossings(x),
    lambda x: tq.rearrange(pd.DataFrame({0.01: Q, 0.05: x})),
    lambda x: tq.diebold_mariano(Q, x),
    lambda x: tq.model_confidence_set(x),
    lambda x: tq.plots.var_lines(R, x, 0.05),
    lambda x: tq.plots.var_lines(R, pd.DataFrame({"a": Q, "b": x}), 0.05),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        (FIT.forecast, r"the method Fit\.forecast\. Call it"),
        (FIT, r"<Fit of .*\.forecast\(returns\).*\.fitted"),
        (RUN, r"fits of .* Pass its \.forecast,"),
        (MODEL, r"RiskMetrics.*rolling_forecast"),
        (SWITCH, r"switch among.* Pass its \.forecast"),
    ],
)
def test_the_error_says_how_to_get_the_forecasts(call, given, remedy):
    with pytest.raises(ValueError, match=remedy):
        call(given)
