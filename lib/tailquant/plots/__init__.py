"""The book's look, the figures that recur in it, and its tables."""

from tailquant.plots._claims import claim
from tailquant.plots._curve import specification_curve
from tailquant.plots._figures import p_value_map, ratio_map, strips, var_lines
from tailquant.plots._slider import slider
from tailquant.plots._style import COLOURS, style
from tailquant.plots._text import glue, table

__all__ = [
    "COLOURS",
    "claim",
    "glue",
    "p_value_map",
    "ratio_map",
    "slider",
    "specification_curve",
    "strips",
    "style",
    "table",
    "var_lines",
]
