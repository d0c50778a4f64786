"""What the manual's drawings share. Each script runs as `./run shell python3 SCRIPT`."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

ROOT = Path(__file__).resolve().parents[2]
INK, GREY, BLUE, PALE, ORANGE = "#222222", "#777777", "#0072B2", "#DCEBF7", "#D55E00"
USER_COLOURS = ["#D55E00", "#009E73", "#CC79A7", "#E69F00"]


def blank_page(width: float, height: float) -> Any:
    """Axes with no frame, whose unit is a tenth of an inch."""
    figure = Figure((width / 10, height / 10))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.axis("off")
    return axes


def label(axes: Any, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "color": INK, "size": 9, **style})


def box(axes: Any, x: float, y: float, width: float, height: float, fill: str = PALE) -> None:
    axes.add_patch(Rectangle((x, y), width, height, facecolor=fill, edgecolor=INK, linewidth=0.8))


def save(figure: Figure, name: str) -> None:
    figure.savefig(ROOT / "docs/img" / f"{name}.png", dpi=100)
