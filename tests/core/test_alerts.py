"""The kinds of warning, and holding them back."""

import pickle

import numpy as np
import pytest

import tailquant as tq
from tailquant.core import Estimate, alerts
from tailquant.reports.record import collecting


def test_a_kind_is_held_back_alone_or_with_its_family():
    def warn():
        with alerts.unreported(alerts.RangeWarning):
            alerts.warn("held", alerts.RangeWarning)
            alerts.warn("another kind", alerts.SizeWarning)
            alerts.warn("the family")
        with alerts.unreported(tq.InputWarning):
            alerts.warn("held", alerts.RangeWarning)

    with pytest.warns(tq.InputWarning) as caught:
        warn()
    assert [str(w.message) for w in caught] == ["another kind", "the family"]


class Unsound(tq.models.Normal):
    def fit_sample(self, sample, previous):
        found = super().fit_sample(sample, previous)
        return Estimate(found.params, found.state, "it went wrong.")


def test_a_report_gets_an_unsound_fit_without_pythons_names():
    returns, found = np.sin(np.arange(100)), []
    with pytest.warns(tq.ConvergenceWarning, match=r"fits of Unsound\(.*converged marks") as caught:
        tq.rolling_fit(Unsound(0.05), returns, 50, 25)
    with collecting(found, "mine: "):
        _ = tq.rolling_fit(Unsound(0.05), returns, 50, 25).next_quantile
    assert found == [
        "mine: 2 of 2 fits are unsound, and were used all the same. The first, for 50: it went "
        "wrong.",
        "mine: it went wrong.",
    ]
    assert pickle.loads(pickle.dumps(caught[0].message)).plain == caught[0].message.plain
