"""Draws the patterns for `beamtrain codebook --plot`, which passes the codewords as JSON."""

import itertools
import json
import sys
from typing import Any, List, Tuple

import numpy as np
from matplotlib.figure import Figure

from . import codebooks, plotting

FLOOR_DB = -20
MOST_IN_LEGEND = 8


def _panels(count: int, first_node: int) -> List[Tuple[str, List[int]]]:
    """A name and rows for each layer. Row 0 is cell c of layer s, where first_node is 2**s + c."""
    if first_node == 0:
        return [("", list(range(count)))]
    layers = itertools.groupby(range(count), lambda row: (first_node + row).bit_length() - 1)
    return [(f"layer {layer}" if layer else "wide beam", list(rows)) for layer, rows in layers]


def _label_directions(top: Any, bottom: Any) -> None:
    bottom.set_xlabel("θ = sin(angle)")
    degrees = [-90, -60, -45, -30, -15, 0, 15, 30, 45, 60, 90]
    angles = top.secondary_xaxis("top")
    angles.set_xticks(np.sin(np.radians(degrees)), [f"{angle}°" for angle in degrees])


def draw(codewords: codebooks.Codewords, title: str, first_node: int = 0) -> Any:
    """A Matplotlib figure of the gains, with a panel for each layer."""
    theta = np.linspace(-1, 1, max(1001, 4 * codewords.shape[1] + 1))
    gains_db = 20 * np.log10(np.maximum(codebooks.gains(codewords, theta), 1e-6))
    panels = _panels(len(codewords), first_node)
    figure = Figure(figsize=(8, 2.2 + 1.3 * len(panels)), dpi=110, layout="constrained")
    figure.suptitle(title)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, rows) in zip(column, panels):
        axes.plot(theta, gains_db[rows].T, linewidth=1.2)
        axes.set(xlim=(-1, 1), ylim=(FLOOR_DB, gains_db.max() + 3))
        axes.set_ylabel(f"{name}\ngain (dB)".strip())
        axes.grid(alpha=0.3)
    if len(panels) == 1 and 1 < len(codewords) <= MOST_IN_LEGEND:
        numbers = [str(row) for row in range(len(codewords))]
        column[0].legend(numbers, title="codeword", loc="center left", bbox_to_anchor=(1, 0.5))
    _label_directions(column[0], column[-1])
    return figure


def main(path: str, title: str, first_node: str) -> int:
    pairs = np.array(json.load(sys.stdin), np.float32)
    figure = draw(pairs.view(np.complex64)[..., 0], title, int(first_node))
    return plotting.save(figure, path)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
