"""Colours, sizes and fonts."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import matplotlib as mpl
from matplotlib.rcsetup import cycler

#: Okabe and Ito's palette for colour-blind readers, by name, with a grey for raw data.
COLOURS: Mapping[str, str] = MappingProxyType(
    {
        "blue": "#0072B2",
        "red": "#D55E00",
        "green": "#009E73",
        "orange": "#E69F00",
        "purple": "#CC79A7",
        "sky": "#56B4E9",
        "black": "#222222",
        "yellow": "#F0E442",
        "grey": "#9A9A9A",
    }
)
CYCLE = [colour for name, colour in COLOURS.items() if name not in ("yellow", "grey")]
WIDTH = 7.0  # inches: at this width 11-point text can still be read on a phone


def style() -> None:
    """Give every later Matplotlib figure the book's look.

    Figures are 7 by 3.6 inches on white, and lay themselves out. Lines take the colours of
    ``COLOURS`` in order: blue, red, green, orange, purple, sky, black.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import tailquant as tq
    >>> with plt.rc_context():  # leave this line out to keep the style
    ...     tq.plots.style()
    ...     print(plt.rcParams["figure.figsize"])
    [7.0, 3.6]
    """
    settings: dict[Any, Any] = {
        "axes.axisbelow": True,
        "axes.edgecolor": "#555555",
        "axes.facecolor": "white",
        "axes.grid": True,
        "axes.prop_cycle": cycler(color=CYCLE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "date.converter": "concise",
        "figure.constrained_layout.use": True,
        "figure.dpi": 150,
        "figure.facecolor": "white",
        "figure.figsize": (WIDTH, 3.6),
        "font.size": 11,
        "grid.color": "#E6E6E6",
        "image.cmap": "cividis",
        "legend.edgecolor": "none",
        "legend.fontsize": 10,
        "legend.framealpha": 0.85,
        "lines.linewidth": 1.5,
        "lines.markersize": 4,
        "xtick.labelsize": 10,
        "ytick.labelsize": 10,
    }
    mpl.rcParams.update(settings)
