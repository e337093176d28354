"""A figure with a slider, and its still twin for print."""

import base64
import io
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailquant.plots._style import COLOURS, CYCLE, WIDTH
from tailquant.plots._text import label


def _plain(values: pd.Index | pd.Series) -> list[Any]:
    """Return short JSON values: five digits are finer than any screen."""
    if not pd.api.types.is_numeric_dtype(values):
        return [label(value) for value in values]
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]


@dataclass(frozen=True, repr=False)
class Slider:
    """Shows as a Plotly figure where that can be drawn, and as a picture everywhere else."""

    frames: dict[str, pd.DataFrame]
    titles: dict[str, str]
    start: str
    name: str
    xlabel: str
    ylabel: str
    ylim: tuple[float, float]
    points: pd.Series | None
    kind: str

    def __repr__(self) -> str:
        return f"<Slider over {len(self.frames)} values of {self.name}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        picture = io.BytesIO()
        self._still().savefig(picture, format="png")
        return {
            "application/vnd.plotly.v1+json": self._plotly(),
            "image/png": base64.b64encode(picture.getvalue()).decode(),
        }

    def _still(self) -> Figure:
        """Draw the two ends of the slider and a step between them, one above another."""
        steps = list(self.frames)
        middle = self.start if self.start in steps[1:-1] else steps[len(steps) // 2]
        shown = list(dict.fromkeys([steps[0], middle, steps[-1]]))
        figure = Figure(figsize=(WIDTH, 0.6 + 1.8 * len(shown)), layout="constrained")
        axes = figure.subplots(len(shown), sharex=True)
        for ax, step in zip(axes, shown, strict=True):
            frame = self.frames[step]
            if self.points is not None:
                ax.plot(self.points.index, self.points, ".", color=COLOURS["grey"], markersize=3)
            if self.kind == "bar":
                frame.plot.bar(ax=ax, color=CYCLE, legend=False, width=0.8)
            else:
                for (name, values), colour in zip(frame.items(), cycle(CYCLE)):
                    ax.plot(frame.index, values, color=colour, label=label(name))
            title = ": ".join(filter(None, [f"{self.name} = {step}", self.titles.get(step)]))
            ax.set(title=title, ylim=self.ylim, xlabel="")
        if frame.shape[1] > 1:
            figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        ax.set_xlabel(self.xlabel)
        figure.supylabel(self.ylabel, fontsize="medium")
        return figure

    def _plotly(self) -> dict[str, Any]:
        """Describe the figure in Plotly's JSON, which needs no Plotly to write."""
        first = self.frames[self.start]
        look = {"type": "bar"} if self.kind == "bar" else {"type": "scatter", "mode": "lines"}
        data: list[dict[str, Any]] = []
        if self.points is not None:
            dots = {"color": COLOURS["grey"], "size": 4}
            where = {"x": _plain(self.points.index), "y": _plain(self.points)}
            data.append({**where, "mode": "markers", "marker": dots, "showlegend": False})
        moving = list(range(len(data), len(data) + first.shape[1]))
        for (name, values), colour in zip(first.items(), cycle(CYCLE)):
            where = {"x": _plain(first.index), "y": _plain(values)}
            data.append({**look, **where, "name": label(name), "marker": {"color": colour}})
        same_x = all(frame.index.equals(first.index) for frame in self.frames.values())
        steps = []
        for step, frame in self.frames.items():
            change = {"y": [_plain(values) for _, values in frame.items()]}
            if not same_x:
                change["x"] = [_plain(frame.index)]
            title = {"title.text": self.titles.get(step, "")}
            steps.append({"label": step, "method": "update", "args": [change, title, moving]})
        axis = {"fixedrange": True, "automargin": True, "gridcolor": "#E6E6E6", "zeroline": False}
        control = {
            "active": list(self.frames).index(self.start),
            "currentvalue": {"prefix": f"{self.name} = "},
            "pad": {"t": 70 if self.kind == "bar" else 50},
            "steps": steps,
        }
        layout = {
            "font": {"size": 13, "color": COLOURS["black"]},
            "hovermode": False,
            "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
            "margin": {"l": 55, "r": 20, "t": 65 if self.titles else 30, "b": 40},
            "showlegend": first.shape[1] > 1,
            "sliders": [control],
            "title": {"text": self.titles.get(self.start, ""), "font": {"size": 13}, "y": 0.97},
            "xaxis": {**axis, "title": {"text": self.xlabel}},
            "yaxis": {**axis, "title": {"text": self.ylabel}, "range": list(self.ylim)},
        }
        return {"data": data, "layout": layout}


def slider(
    frames: Mapping[Any, pd.DataFrame | pd.Series],
    name: str,
    *,
    xlabel: str = "",
    ylabel: str = "",
    start: Hashable | None = None,
    titles: Mapping[Any, str] | None = None,
    points: pd.Series | None = None,
    ylim: tuple[float, float] | None = None,
    kind: Literal["line", "bar"] = "line",
) -> Slider:
    """Show how curves change with a parameter, on a slider that needs no running Python.

    End a cell with the result. The site, and Jupyter with Plotly installed, draw the slider.
    Anything else, such as the PDF, shows three of its steps as a picture. Labels are plain text.

    Parameters
    ----------
    frames : mapping
        For each of two or more values of the parameter, the curves: the index is the horizontal
        axis, and each column a curve. Every step has the same columns.
    name : str
        The parameter's name.
    xlabel : str, default ""
        The label of the horizontal axis.
    ylabel : str, default ""
        The label of the vertical axis.
    start : key of frames, optional
        The value that is shown first. By default, the first.
    titles : mapping, optional
        A short line of text for each value, such as the loss that it gives.
    points : Series, optional
        Data that stays in place behind the curves, as grey dots.
    ylim : tuple of float, optional
        The vertical range. By default it holds every step.
    kind : {"line", "bar"}, default "line"
        How to draw the columns.

    Returns
    -------
    Slider
        An object that a notebook displays as the figure.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> u = np.linspace(-2, 2, 5)
    >>> losses = {tau: pd.Series(u * (tau - (u < 0)), u) for tau in (0.05, 0.5, 0.95)}
    >>> tq.plots.slider(losses, "level")
    <Slider over 3 values of level>
    """
    steps = {key: f"{key:.4g}" if isinstance(key, float) else label(key) for key in frames}
    if len(steps) < 2 or len(set(steps.values())) < len(steps):
        raise ValueError(
            "A slider needs two or more values that differ in their first four digits, but got "
            f"{list(frames)}."
        )
    start = next(iter(steps)) if start is None else start
    if unknown := [key for key in [start, *(titles or {})] if key not in steps]:
        raise ValueError(f"start and titles must use values in {list(steps)}, but got {unknown}.")
    if kind not in ("line", "bar"):
        raise ValueError(f"kind must be 'line' or 'bar', but it is {kind!r}.")
    tables = {
        steps[key]: frame.to_frame(ylabel) if isinstance(frame, pd.Series) else frame
        for key, frame in frames.items()
    }
    if len(columns := {tuple(frame.columns) for frame in tables.values()}) > 1:
        raise ValueError(f"Every step needs the same columns, but got {sorted(columns, key=str)}.")
    if ylim is None:
        drawn = [*tables.values(), *([] if points is None else [points])]
        values = np.concatenate([np.ravel(part).astype(float) for part in drawn])
        values = np.append(values[np.isfinite(values)], [0.0] if kind == "bar" else [])
        margin = 0.05 * (np.ptp(values) or 1.0)
        ylim = (float(values.min() - margin), float(values.max() + margin))
    texts = {steps[key]: text for key, text in (titles or {}).items()}
    return Slider(tables, texts, steps[start], name, xlabel, ylabel, ylim, points, kind)
