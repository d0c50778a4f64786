"""Trains the emulated x410-bbox lab, and draws the beams that it finds beside the true paths."""

from typing import Any

import numpy as np
from drawing import BLUE, GREY, INK, PALE, ROOT, USER_COLOURS, save
from gnuradio import beamtrain
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def towards(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Unit vectors across the panel, out of it, and up."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])


def gain(keys: Any, aim: Floats, directions: Floats) -> Floats:
    """The array factor's power, of a beam that points at `aim`, with its peak as 1."""
    factor = np.ones(directions.shape[1:])
    for axis, count in (0, keys.columns), (2, keys.rows):
        step = 2 * np.pi * keys.spacing_wavelengths * (directions[axis] - aim[axis])
        factor *= abs(np.exp(1j * np.multiply.outer(step, np.arange(count))).mean(axis=-1)) ** 2
    return factor


def draw_panel(axes: Any, centre: Floats, size: float, colour: str) -> None:
    offsets = np.linspace(-0.36, 0.36, 4) * size
    across, up = np.meshgrid(offsets, offsets)
    edge = np.array([[-1, 1, 1, -1, -1], [0] * 5, [-1, -1, 1, 1, -1]]) * size / 2
    axes.plot(*(centre[:, None] + edge), color=colour, linewidth=1.2)
    axes.plot(across.ravel() + centre[0], np.full(16, centre[1]), up.ravel() + centre[2], ".",
              color=colour, markersize=2.5)


def draw() -> None:
    with beamtrain.Session(ROOT / "apps/labs/x410-bbox.json", emulate=True) as lab:
        reports, paths, keys = lab.train(), lab.paths(), lab.testbed.bs
    figure = Figure((10, 3.9))
    room = figure.add_axes((-0.05, -0.24, 0.68, 1.5), projection="3d", computed_zorder=False)
    sky = figure.add_axes((0.63, 0.13, 0.35, 0.76), xlim=(-75, 75), ylim=(-50, 40))
    angles = np.meshgrid(np.linspace(-90, 90, 91), np.linspace(-90, 90, 91))
    directions, floor = towards(*angles), -2.2
    room.plot_surface(*np.meshgrid([-3.8, 3.8], [-0.3, 5]), np.full((2, 2), floor), color=PALE,
                      shade=False, alpha=0.6)
    for report, colour in zip(reports, USER_COLOURS):
        path = max((each for each in paths if each["user"] == report["user"]),
                   key=lambda each: each["gain_db"])
        true_deg = path["aod_deg"], path["aod_el_deg"]
        place = towards(*true_deg) * 4.5
        power = gain(keys, towards(report["bs_angle_deg"], report["bs_elevation_deg"]), directions)
        room.plot_surface(*(2.4 * power * directions), color=colour, alpha=0.45, linewidth=0,
                          rcount=91, ccount=91, shade=False)
        room.plot(*np.outer(place, [0, 1]), color=colour, linestyle=":")
        room.plot([place[0]] * 2, [place[1]] * 2, [floor, place[2] - 0.25], color=GREY, linewidth=1)
        draw_panel(room, place, 0.5, colour)
        room.text(*(place + [0, 0, 0.45]), f"UE {report['user']}", color=colour, ha="center")
        sky.contourf(*angles, power, [0.5, 2], colors=[colour], alpha=0.3)
        sky.plot(*true_deg, "o", color=colour)
        sky.annotate(f"UE {report['user']}", true_deg, (0, 6), textcoords="offset points",
                     ha="center", color=INK)
    room.plot([0, 0], [0, 0], [floor, -0.4], color=GREY, linewidth=1)
    draw_panel(room, np.zeros(3), 0.8, BLUE)
    room.text(0.6, 0, -0.7, "BS", color=BLUE)
    room.set(xlim=(-3.8, 3.8), ylim=(-0.3, 5), zlim=(floor, 2))
    room.set_box_aspect((7.6, 5.3, 4.2))
    room.view_init(30, -68)
    room.axis("off")
    figure.text(0.28, 0.92, "An emulated lab of 4 × 4 arrays, after one training", ha="center")
    sky.set_title("The BS's beams to −3 dB, and the true paths", size=10)
    sky.set(xlabel="azimuth (°)", ylabel="elevation (°)")
    save(figure, "planar-lab")


if __name__ == "__main__":
    draw()
