"""Havel (2020): the index's VaR by a lasso on the range volatilities of its stocks.

:func:`run` is the study as a function of its data, and :func:`replicate` runs it on his sample.
"""

from tailquant.studies.havel.record import replicate
from tailquant.studies.havel.study import ALL_DESIGNS, LEVELS, PENALTIES, Study, run

__all__ = ["ALL_DESIGNS", "LEVELS", "PENALTIES", "Study", "replicate", "run"]
