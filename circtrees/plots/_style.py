"""The look that all pictures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

INK = "#22303c"
MUTED = "#66737f"
GRID = "#dde2e6"
DATA = "#9ec3de"
FIT = "#c2410c"
SERIES = (FIT, "#0b6aa8", "#14866d", "#a3478f", "#9a7b00", INK)

_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)


def font_families() -> list[str]:
    """The user's fonts, then any installed ones with the letters that matplotlib's own lacks."""
    installed = {font.name for font in fontManager.ttflist}
    return [*plt.rcParams["font.family"], *(name for name in _WIDE_FONTS if name in installed)]


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches, that `plt.show()` knows of."""
    return plt.figure(figsize=(width, height), layout="constrained")


def literal(text: object) -> str:
    """A user's text, to be drawn as typed: matplotlib would read `$a$` as mathematics."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text)).replace(
        "$", r"\$"
    )


def tidy(ax: Axes) -> None:
    """Quieten the frame of a rectangular panel."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelcolor=INK)
    ax.grid(color=GRID, linewidth=0.6)
    ax.set_axisbelow(True)
