"""Draws the results for `beamtrain simulate --plot`, which passes them as JSON lines."""

import json
import sys
from typing import Any, Dict, List, Mapping, Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from .plotting import BAD_INPUT, save
from .simulation import Results, to_results

LABELS = {
    "success": "success",
    "within_3db": "within 3 dB of the best pair",
    "rate": "rate per user (bit/s/Hz)",
}
PAPER_LABELS = {**LABELS, "within_1db": "within 1 dB of the best pair"}
AXES = {
    "snr_db": "SNR before array gain (dB)",
    "duration_ms": "duration of a training (ms)",
    "slots": "slots in a training",
    "air_time_scale": "air time, over the paper's scheme's",
}
MARKERS = "osD^vP"
LINES = ["-", "--", "-.", ":"]
COLUMN_INCHES = (3.5, 2.6)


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
            (line,) = axes.plot(
                rows["snr_db"],
                rows[field],
                marker=MARKERS[number % len(MARKERS)],
                markersize=4,
                linewidth=1.2,
                label=label,
            )
            axes.fill_between(
                rows["snr_db"],
                rows[f"{field}_low"],
                rows[f"{field}_high"],
                color=line.get_color(),
                alpha=0.2,
            )
        axes.set(xlabel="SNR before array gain (dB)", ylabel=LABELS[field])
        axes.set_ylim(0, None if field == "rate" else 1.02)
        axes.grid(alpha=0.3)
    panels[-1].legend(fontsize="small")
    return figure


def curves_of(rows: Sequence[Any], x: str, varied: Sequence[str]) -> Dict[str, List[Any]]:
    """Rows that differ only along x make a curve. A cost follows the first flag that has a list."""
    along = x if x in ("snr_db", *varied) else (*varied, "snr_db")[0]
    apart = [
        key for key in (*varied, "snr_db") if key != along and len({row[key] for row in rows}) > 1
    ]
    curves: Dict[str, List[Any]] = {}
    for row in rows:
        parts = [
            f"{row[key]} dB" if key == "snr_db" else f"{key.replace('_', ' ')} {row[key]}"
            for key in apart
        ]
        curves.setdefault(", ".join([row["scheme"], *parts]), []).append(row)
    return curves


def draw_column(rows: Sequence[Any], x: str, y: str, varied: Sequence[str]) -> Any:
    """One panel with no title, whose curves can be told apart in grey."""
    figure = Figure(figsize=COLUMN_INCHES, dpi=300, layout="constrained")
    axes = figure.subplots()
    for number, (label, curve) in enumerate(curves_of(rows, x, varied).items()):
        if not isinstance(curve[0][x], str):
            curve.sort(key=lambda row: float(row[x]))
        mean, low, high = (
            np.array([row[y + end] for row in curve], float) for end in ("", "_low", "_high")
        )
        axes.errorbar(
            [row[x] for row in curve],
            mean,
            np.maximum([mean - low, high - mean], 0),
            marker=MARKERS[number % len(MARKERS)],
            linestyle=LINES[number % len(LINES)],
            markersize=3,
            linewidth=1,
            elinewidth=0.5,
            capsize=1.5,
            label=label,
        )
    places = [row[x] for row in rows if not isinstance(row[x], str)]
    if x != "snr_db" and places and 0 < 8 * min(places) <= max(places):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        if x in varied:
            axes.set_xticks(sorted(set(places)))
            axes.minorticks_off()
    axes.set(xlabel=AXES.get(x, x.replace("_", " ")), ylabel=PAPER_LABELS[y])
    axes.set_ylim(0, None if y == "rate" else 1.02)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=7, handlelength=3)
    return figure


def main(path: str, title: str, x: str, y: str, *varied: str) -> int:
    rows = [json.loads(line) for line in sys.stdin]
    if not (x or y or varied):
        return save(draw(by_scheme(to_results(rows)), title), path)
    usual = varied[0] if varied and len({row["snr_db"] for row in rows}) == 1 else "snr"
    names = {"snr": "snr_db", "duration": "duration_ms", "air_time": "air_time_scale"}
    x = (x or usual).replace("-", "_")
    x = names.get(x, x)
    if x not in ("snr_db", "duration_ms", "slots", *varied) or rows[0][x] is None:
        print(
            "--plot-x must be snr, slots, a flag that was given a list, or with --testbed duration",
            file=sys.stderr,
        )
        return BAD_INPUT
    with rc_context({"font.size": 8}):
        return save(draw_column(rows, x, y or "success", varied), path)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
