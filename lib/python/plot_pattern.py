"""Draws for `beamtrain pattern --plot`, which passes its points as JSON."""

import json
import sys
from typing import Any, Dict

import numpy as np
from matplotlib.figure import Figure

from . import plotting

RANGE_DB = 45


def draw(pattern: Dict[str, Any]) -> Any:
    """The path's loss is not known, so the ideal pattern is given the measured one's mean power."""
    rows = sorted(
        (point["angle_deg"], point["power_dbfs"], point["ideal_db"]) for point in pattern["points"]
    )
    angles, measured, ideal = np.array(rows).T
    ideal += 10 * np.log10(np.sum(10 ** (measured / 10)) / np.sum(10 ** (ideal / 10)))
    top = max(measured.max(), ideal.max()) + 3

    figure = Figure(figsize=(8, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.plot(angles, measured, ".-", linewidth=1.2, markersize=4, label="measured")
    axes.plot(
        angles,
        ideal,
        color="0.6",
        linewidth=1,
        zorder=1,
        label="ideal array, at the same mean power",
    )
    if pattern["noise_dbfs"] > top - RANGE_DB:
        axes.axhline(pattern["noise_dbfs"], color="C3", linestyle=":", label="noise")
    axes.set(
        title=f"{pattern['station']}: {pattern['beam']}",
        ylim=(top - RANGE_DB, top),
        xlabel="angle from broadside (degrees)",
        ylabel="pilot's power (dBFS)",
    )
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    sys.exit(plotting.save(draw(json.load(sys.stdin)), sys.argv[1]))
