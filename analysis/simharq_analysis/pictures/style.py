"""One look for every figure: fit for a paper, and readable in greyscale."""

import io
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import replacing

P = ParamSpec("P")
BLUE, RED, GREEN, GREY = "#0072B2", "#D55E00", "#007A5A", "#666666"
FORMATS = (".svg", ".png", ".pdf")
_COLOURS = (BLUE, RED, GREEN, "#000000", "#AA4499", "#B8860B", "#56B4E9", "#888888")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 3)))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKERS = "osD^x+p<"
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 3,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "hatch.linewidth": 0.6,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "simharq",
    "text.usetex": False,
}

_IEEE: dict[Any, Any] = _SETTINGS | {
    "font.family": ["STIXGeneral", "DejaVu Serif"],
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1,
    "lines.linewidth": 1,
    "lines.markersize": 4,
}
COLUMN_INCHES = 3.5
SUMMARY = "summary"
"""The gid of a box of figures inside the axes."""
Style = Literal["ieee"] | None


class Picture(Figure):
    """A figure that keeps its look when saved, and shows itself in a notebook without pyplot."""

    settings = _SETTINGS

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(self.settings):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def new_figure(width: float, height: float) -> Picture:
    return Picture(figsize=(width, height), layout="constrained")


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def draw_in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return draw_in_style


@dataclass(frozen=True)
class Panel:
    """One set of axes: the user's, or those of a figure of our own."""

    axes: Axes
    figure: Figure
    is_own: bool
    is_narrow: bool

    def title(self, text: str) -> None:
        """A paper's figure has a caption instead."""
        if self.is_own and not self.is_narrow:
            self.axes.set_title(literal(textwrap.fill(text, 70)))

    def legend(self, handles: Sequence[Any] = (), labels: Sequence[str] = ()) -> None:
        """Below a figure of our own, in as many columns as fit; else inside the axes."""
        if not handles:
            handles, labels = self.axes.get_legend_handles_labels()
        if not handles:
            return
        if not self.is_own:
            # The user's axes may be too small for two boxes.
            box = next((text for text in self.axes.texts if text.get_gid() == SUMMARY), None)
            self.axes.legend(
                handles, labels, title=box.get_text() if box else None, alignment="left",
                frameon=True, fancybox=False, fontsize=7, title_fontsize=7,
            )  # fmt: skip
            if box:
                box.remove()
            return
        letters = int(self.figure.get_figwidth() * (19 if self.is_narrow else 15))
        labels = [textwrap.fill(label, letters - 10) for label in labels]
        longest = max(len(line) for label in labels for line in label.splitlines() or [""])
        columns = min(max(letters // (longest + 9), 1), 4)
        rows = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
        self.figure.set_figheight(self.figure.get_figheight() + 0.16 * (rows - 1))
        self.figure.legend(handles, labels, loc="outside lower center", ncols=columns)


@contextmanager
def panel(ax: Axes | None, style: Style, size: tuple[float, float] = (6.4, 3.7)) -> Iterator[Panel]:
    """What every plot of one panel draws in, from its arguments ``ax`` and ``style``."""
    if style is not None and not (isinstance(style, str) and style.lower() == "ieee"):
        raise InputError(f"style: {style!r:.60} is not known; give 'ieee', or leave it out")
    settings = _IEEE if style else _SETTINGS
    with mpl.rc_context(settings):
        if ax is None:
            figure = new_figure(*((COLUMN_INCHES, 2.6) if style else size))
            figure.settings = settings
            yield Panel(figure.subplots(), figure, True, bool(style))
            return
        if not isinstance(ax, Axes):
            raise InputError(f"ax: give one matplotlib Axes, not {type(ax).__name__}")
        yield Panel(ax, ax.figure.figure, False, bool(style))
        if style:
            ax.tick_params(labelsize=_IEEE["font.size"], labelfontfamily=_IEEE["font.family"])
            for label in (ax.xaxis.label, ax.yaxis.label):
                label.set(size=_IEEE["font.size"], family=_IEEE["font.family"])


def series_style(index: int) -> dict[str, Any]:
    """Colour, dashes and marker all differ between neighbouring series."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        # Hollow, as curves often coincide.
        "markerfacecolor": "none",
    }


def log_scale(axes: Axes, most: float | None = None) -> None:
    """With plain labels and no minor ticks: typesetting those takes most of a figure's time."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    decades = math.log10(high) - math.log10(low)
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.9 else range(1, 10)
    axes.yaxis.set_major_locator(LogLocator(subs=tuple(steps), numticks=9))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(lambda value, _: _tick(value, plain=low > 1e-3 and high < 1e4))
    if most is not None:
        axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= min(high, most)])


def _tick(value: float, plain: bool) -> str:
    if plain:
        return f"{value:g}"
    digits, exponent = f"{value:.3e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if float(digits) == 1 else f"{float(digits):g}×{power}"


def literal(text: object) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw {path.name}; end its name in {', '.join(FORMATS)}")
    with replacing(path) as partial:
        partial.write_bytes(render(figure, path.suffix[1:].lower()))
