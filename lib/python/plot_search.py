"""Draws one training, round by round, for `beamtrain replay --plot`, which passes it as JSON."""

import json
import sys
from typing import Any, Dict, List, Mapping, Sequence, Tuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .plotting import save

Record = Mapping[str, Any]
Span = Tuple[float, float]
SENT_SHADES = ("0.6", "0.8")
ANGLE_TICKS_DEG = (-90, -45, -30, -15, 0, 15, 30, 45, 90)
MOST_LABELS = 24
MOST_MAPS = 5


def by_round(records: Sequence[Record]) -> List[List[Record]]:
    """Each round's slots. A repeated slot replaces the earlier attempt's."""
    rounds: Dict[int, Dict[Tuple[Any, int], Record]] = {}
    for record in records:
        if "slot" in record:
            rounds.setdefault(record["round"], {})[record["user"], record["slot"]] = record
    return [list(slots.values()) for slots in rounds.values()]


def theta_of(angle_deg: float, search: Record) -> float:
    return float(2 * search["spacing_wavelengths"] * np.sin(np.radians(angle_deg)))


def spans(beam: Record, search: Record) -> List[Span]:
    """The start and width of each lobe, in theta."""
    if "angle_deg" in beam:
        return [(theta_of(beam["angle_deg"], search) - 1 / search["beams"], 2 / search["beams"])]
    width = 2 / 2 ** beam["layer"]
    return [(-1 + cell * width, width) for cell in beam["cells"]]


def round_label(slots: Sequence[Record], key: str) -> str:
    layers = {slot[key].get("layer") for slot in slots}
    layer = f", layer {layers.pop()}" if len(layers) == 1 and None not in layers else ""
    return f"round {slots[0]['round']}{layer}, {slots[0]['link']}link"


def draw_beams(axes: Any, search: Record, rounds: Sequence[Sequence[Record]], colours: Any) -> None:
    key = f"{search['side']}_beam"
    for row, slots in enumerate(rounds):
        faces: Dict[Span, Any] = {}
        for slot in sorted(slots, key=lambda slot: slot.get("snr_db", -np.inf)):
            face = (
                colours.to_rgba(slot["snr_db"])
                if "snr_db" in slot
                else SENT_SHADES[slot["bs_codeword"] % 2]
            )
            faces.update(dict.fromkeys(spans(slot[key], search), face))
        axes.broken_barh(
            list(faces),
            (row - 0.4, 0.8),
            facecolors=list(faces.values()),
            edgecolor="white",
            linewidth=0.5 if len(faces) <= 128 else 0,
        )
    labelled = range(0, len(rounds), -(-len(rounds) // MOST_LABELS))
    axes.set_yticks(labelled, [round_label(rounds[row], key) for row in labelled])
    ticks = [tick for tick in ANGLE_TICKS_DEG if abs(theta_of(tick, search)) <= 1]
    axes.set_xticks([theta_of(tick, search) for tick in ticks], [f"{tick}°" for tick in ticks])
    axes.set(
        xlim=(-1, 1),
        ylim=(len(rounds) - 0.5, -0.5),
        xlabel=f"where the {search['side'].upper()}'s beams pointed (grey: it was sending)",
    )


def draw_results(axes: Any, search: Record) -> List[str]:
    """Marks each user's direction, and returns a note on each user that has none."""
    notes = []
    for report in (record for record in search["records"] if "status" in record):
        angle_deg = report[f"{search['side']}_angle_deg"]
        if angle_deg is None:
            notes.append(f"user {report['user']} {report['status']}")
            continue
        theta = theta_of(angle_deg, search)
        axes.axvline(theta, color="tab:red", linewidth=1)
        axes.text(
            theta,
            1.01,
            f"user {report['user']}",
            color="tab:red",
            fontsize="small",
            ha="center",
            va="bottom",
            transform=axes.get_xaxis_transform(),
        )
    return notes


def draw_slots(axes: Any, rounds: Sequence[Sequence[Record]], colours: Any) -> None:
    for row, slots in enumerate(rounds):
        measured = [slot["snr_db"] for slot in slots if "snr_db" in slot]
        axes.scatter(
            measured,
            row + np.linspace(-0.35, 0.35, len(measured) + 2)[1:-1],
            s=14,
            color=[colours.to_rgba(snr_db) for snr_db in measured],
            edgecolor="0.3",
            linewidth=0.3,
        )
    axes.set(xlabel="SNR of each slot (dB)")
    axes.grid(axis="x", alpha=0.3)


def draw_map(axes: Any, search: Record, slots: Sequence[Record], colours: Any) -> None:
    """Where one round's beams pointed, each with its best slot, and where the training ended."""
    side = search["side"]
    for slot in sorted(slots, key=lambda slot: slot.get("snr_db", -np.inf)):
        beam = slot[f"{side}_beam"]
        if "elevation_deg" in beam:
            face = colours.to_rgba(slot["snr_db"]) if "snr_db" in slot else SENT_SHADES[0]
            axes.scatter(beam["angle_deg"], beam["elevation_deg"], s=70, color=face)
    for report in search["records"]:
        place = report.get(f"{side}_angle_deg"), report.get(f"{side}_elevation_deg")
        if None not in place:
            axes.scatter(*place, marker="+", color="tab:red")
            axes.annotate(f"user {report['user']}", place, (5, 5), textcoords="offset points",
                          color="tab:red", fontsize="small")
    ticks = range(-90, 91, 45)
    axes.set(xlim=(-95, 95), ylim=(-95, 95), xticks=ticks, yticks=ticks, aspect="equal",
             xlabel="azimuth (deg)", ylabel="elevation (deg)")
    axes.set_title(round_name(slots, f"{side}_beam"), fontsize="medium")
    axes.grid(alpha=0.3)


def round_name(slots: Sequence[Record], key: str) -> str:
    beams = {json.dumps(slot[key]): slot[key].get("kind", "shaped") for slot in slots}
    kinds = " and ".join(sorted(set(beams.values())))
    return f"round {slots[0]['round']}: {len(beams)} {kinds} beam{'s' * (len(beams) > 1)}"


def draw_listed(search: Record, rounds: Sequence[Sequence[Record]], colours: Any) -> Any:
    """A listed array has a map for each round, over that round's slots."""
    rounds = rounds[-MOST_MAPS:]
    heard = any("snr_db" in slot for slots in rounds for slot in slots)
    figure = Figure(figsize=(1.5 + 3 * max(len(rounds), 2), 3.8 + 1.8 * heard), dpi=100,
                    layout="constrained")
    panels = figure.subplots(1 + heard, len(rounds), squeeze=False, sharey="row",
                             height_ratios=(2, 1)[:1 + heard])
    for column, slots in zip(panels.T, rounds):
        draw_map(column[0], search, slots, colours)
        if heard:
            snr_db = [slot.get("snr_db", np.nan) for slot in slots]
            column[1].scatter(range(len(slots)), snr_db, s=14, color=colours.to_rgba(snr_db))
            column[1].set(xlabel="slot", ylabel="SNR (dB)")
            column[1].xaxis.get_major_locator().set_params(integer=True)
            column[1].grid(alpha=0.3)
    if heard:
        figure.colorbar(colours, ax=panels, label="SNR (dB)")
    return figure


def draw(search: Record) -> Any:
    """A Matplotlib figure with a row for each round: the beams tried, and the slots measured."""
    rounds = by_round(search["records"])
    strongest = max((slot.get("snr_db", 0) for slots in rounds for slot in slots), default=0)
    colours = ScalarMappable(Normalize(0, max(strongest, 10)), "viridis")
    title = f"Training {rounds[0][0]['training']} at {search['station']}, {search['scheme']} scheme"
    if search.get("listed"):
        figure = draw_listed(search, rounds, colours)
        figure.suptitle(title)
        return figure
    figure = Figure(
        figsize=(10, 1.8 + 0.42 * min(len(rounds), MOST_LABELS)), dpi=100, layout="constrained"
    )
    if any("snr_db" in slot for slots in rounds for slot in slots):
        beams, measured = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
        draw_slots(measured, rounds, colours)
        figure.colorbar(colours, ax=measured, label="best SNR (dB)")
    else:
        beams = figure.subplots()
    draw_beams(beams, search, rounds, colours)
    notes = draw_results(beams, search)
    figure.suptitle("; ".join([title, *notes[:4], *["…"][: len(notes) > 4]]))
    return figure


if __name__ == "__main__":
    sys.exit(save(draw(json.load(sys.stdin)), sys.argv[1]))
