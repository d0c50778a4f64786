"""Redraws the results of Qi, Chen, Dobre and Li for `beamtrain figures`."""

import csv
import io
import sys
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, List, Mapping, Tuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from . import codebooks, plot_simulation
from .plotting import BAD_INPUT, status_of, write_whole
from .progress import say, tell
from .simulation import Results, simulate

THETA = np.linspace(-1, 1, 2049)
UE_DESIGNS = {"amcf": "AMCF", "ejoint": "EJOINT", "joint": "JOINT"}
SCHEMES = ["simultaneous", "tdma", "split", "sweep"]


def _png(figure: Any) -> bytes:
    """Line drawings need few colours, and a palette makes the file a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png")
    with Image.open(full) as picture:
        picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return small.getvalue()


def _csv(rows: List[List[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _curves_csv(curves: Mapping[str, Results]) -> bytes:
    names = next(iter(curves.values())).dtype.names or ()
    rows = [[label, *row] for label, results in curves.items() for row in results.tolist()]
    return _csv([["curve", *names], *rows])


def adaptive_codebook(trials: int, seed: int) -> Iterator[bytes]:
    """The paper's example: four users, and the cells that it finds them in after each layer."""
    antennas = 128
    cells_before = {1: [0], 2: [0, 0, 1, 1], 3: [0, 1, 3, 3]}
    figure = Figure(figsize=(8, 5.5), dpi=100, layout="constrained")
    figure.suptitle("The BS's two codewords in each layer: 128 antennas, 4 users")
    column = figure.subplots(len(cells_before), sharex=True, sharey=True)
    for axes, (layer, cells) in zip(column, cells_before.items()):
        cell_of_beam = np.arange(antennas) // (antennas >> layer)
        for half in (0, 1):
            covered = np.isin(cell_of_beam, [2 * cell + half for cell in cells])
            gains = codebooks.gains(codebooks.multilobe(antennas, covered), THETA)
            axes.plot(THETA, gains, linewidth=1.2, label=f"codeword {half}")
        axes.set(xlim=(-1, 1), ylim=(0, 2.2), ylabel=f"layer {layer}\ngain")
        axes.grid(alpha=0.3)
    column[0].legend(ncol=2, loc="upper right", fontsize="small")
    column[-1].set_xlabel("θ = sin(angle)")
    yield _png(figure)


def ue_patterns(trials: int, seed: int) -> Iterator[bytes]:
    """As in the paper, each design draws another cell of layer 2, and the first is the ideal."""
    figure = Figure(figsize=(8, 3.8), dpi=100, layout="constrained")
    figure.suptitle("UE codewords of width 1/2: 32 antennas")
    axes = figure.subplots()
    axes.plot([-1, -1, -0.5, -0.5], [0, 2, 2, 0], color="black", label="ideal")
    rows: List[List[Any]] = [["design", "mean_squared_gain_error", "energy_inside", "mean_gain"]]
    drawn = {label: (cell, codebooks.layer(design, 32, 2)[cell])
             for cell, (design, label) in enumerate(UE_DESIGNS.items(), start=1)}
    # The paper gives the elements that stay on no more power when the others are turned off.
    cell, joint = drawn["JOINT"]
    drawn["JOINT at equal element power"] = cell, joint / (np.abs(joint).max() * np.sqrt(32))
    for label, (cell, codeword) in drawn.items():
        gains = codebooks.gains(codeword, THETA)
        axes.plot(THETA, gains, linewidth=1.2, label=label)
        inside = np.floor(2 * (THETA + 1)) == cell
        figures = (np.mean((gains - 2 * inside) ** 2),
                   np.sum(gains[inside] ** 2) / np.sum(gains ** 2), np.mean(gains[inside]))
        rows.append([label, *(f"{value:.3f}" for value in figures)])
    axes.set(xlim=(-1.01, 1), ylim=(0, 3), xlabel="θ = sin(angle)", ylabel="gain")
    axes.grid(alpha=0.3)
    axes.legend(ncol=5, loc="upper center", fontsize="small")
    yield _png(figure)
    yield _csv(rows)


def ue_success(trials: int, seed: int) -> Iterator[bytes]:
    # One user a trial, so eight times the trials give intervals like those of the other figure.
    curves = {label: simulate("tdma", range(-10, 31, 5), ue_antennas=32, users=1,
                              ue_design=design, trials=8 * trials, seed=seed)
              for design, label in UE_DESIGNS.items()}
    title = "By UE codebook: 128 × 32 antennas, 1 user"
    yield _png(plot_simulation.draw(curves, title, ["success"]))
    yield _curves_csv(curves)


def schemes(trials: int, seed: int) -> Iterator[bytes]:
    results = simulate(SCHEMES, range(-10, 26, 5), trials=trials, seed=seed)
    curves = plot_simulation.by_scheme(results)
    title = "By scheme: 128 × 16 antennas, 8 users"
    yield _png(plot_simulation.draw(curves, title, ["success", "rate"]))
    yield _curves_csv(curves)


def overhead(trials: int, seed: int) -> Iterator[bytes]:
    """What the simulator counts, beside the paper's formulas. It gives none for `split`."""
    rows: List[List[Any]] = [["scheme", "bs_antennas", "ue_antennas", "users", "slots",
                              "paper_slots", "feedbacks", "paper_feedbacks"]]
    for bs, ue, users in [(128, 16, 8), (32, 8, 4), (16, 16, 2), (256, 32, 16)]:
        bs_layers, ue_layers = bs.bit_length() - 1, ue.bit_length() - 1
        formulas = {
            "simultaneous": (2 * (users + bs_layers + ue_layers - 1), users * (bs_layers - 1)),
            "tdma": (2 * users * (bs_layers + ue_layers), users * bs_layers),
            "sweep": (bs * ue, users)}
        for row in simulate(SCHEMES, 10, bs_antennas=bs, ue_antennas=ue, users=users, trials=1):
            slots, feedbacks = formulas.get(row["scheme"], ("", ""))
            rows.append([row["scheme"], bs, ue, users, f"{row['slots']:g}", slots,
                         f"{row['feedbacks']:g}", feedbacks])
    yield _csv(rows)


# Each job yields the contents of its files, in order.
JOBS: Dict[Callable[[int, int], Iterator[bytes]], Tuple[str, ...]] = {
    adaptive_codebook: ("paper-adaptive-codebook.png",),
    ue_patterns: ("paper-ue-patterns.png", "paper-ue-patterns.csv"),
    ue_success: ("paper-ue-success.png", "paper-ue-success.csv"),
    schemes: ("paper-schemes.png", "paper-schemes.csv"),
    overhead: ("paper-overhead.csv",),
}


def redraw(folder: Path, trials: int, seed: int, replace: bool) -> None:
    """Writes every figure and table into the folder, and prints their paths."""
    for path in (folder / name for names in JOBS.values() for name in names):
        if path.exists() and not replace:
            raise ValueError(f"{path} exists; --force replaces it")
    folder.mkdir(parents=True, exist_ok=True)
    for done, (job, names) in enumerate(JOBS.items()):
        tell(done / len(JOBS), names[0])
        for name, contents in zip(names, job(trials, seed)):
            write_whole(folder / name, contents)
            say(folder / name, sys.stdout)


def main(folder: str, trials: str, seed: str, existing: str) -> int:
    try:
        redraw(Path(folder), int(trials), int(seed), existing == "replace")
    except ValueError as problem:
        print(problem, file=sys.stderr)
        return BAD_INPUT
    except OSError as problem:
        print(f"{problem.filename or folder}: {problem.strerror}", file=sys.stderr)
        return status_of(problem)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
