"""Draws the results for `beamtrain simulate --plot`, which passes them as JSON lines."""

import json
import sys
from typing import Any, Dict, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from .plotting import save
from .simulation import Results, to_results

LABELS = {"success": "success", "within_3db": "within 3 dB of the best pair",
          "rate": "rate per user (bit/s/Hz)"}
MARKERS = "osD^vP"


def by_scheme(results: Results) -> Dict[str, Results]:
    """Each scheme's rows, under a label that gives its cost."""
    groups = (results[results["scheme"] == name] for name in dict.fromkeys(results["scheme"]))
    return {f"{rows['scheme'][0]}, {rows['slots'].mean():.0f} slots": rows for rows in groups}


def draw(curves: Mapping[str, Results], title: str, fields: Sequence[str] = tuple(LABELS)) -> Any:
    """A Matplotlib figure with a panel for each field, and confidence intervals as bands."""
    figure = Figure(figsize=(2.5 + 3 * len(fields), 4), dpi=100, layout="constrained")
    figure.suptitle(title)
    panels = figure.subplots(1, len(fields), squeeze=False)[0]
    for axes, field in zip(panels, fields):
        for number, (label, unsorted) in enumerate(curves.items()):
            rows = unsorted[np.argsort(unsorted["snr_db"])]
            line, = axes.plot(rows["snr_db"], rows[field], marker=MARKERS[number % len(MARKERS)],
                              markersize=4, linewidth=1.2, label=label)
            axes.fill_between(rows["snr_db"], rows[f"{field}_low"], rows[f"{field}_high"],
                              color=line.get_color(), alpha=0.2)
        axes.set(xlabel="SNR before array gain (dB)", ylabel=LABELS[field])
        axes.set_ylim(0, None if field == "rate" else 1.02)
        axes.grid(alpha=0.3)
    panels[-1].legend(fontsize="small")
    return figure


def main(path: str, title: str) -> int:
    results = to_results([json.loads(line) for line in sys.stdin])
    return save(draw(by_scheme(results), title), path)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
