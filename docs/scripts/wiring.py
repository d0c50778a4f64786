"""Draws the wiring of each shipped lab, with the pins and levels that its testbed file gives."""

from typing import Any

from drawing import BLUE, GREY, INK, ORANGE, ROOT, blank_page, box, label, save
from gnuradio import beamtrain

RADIOS = {"x410": "X410", "x3x0": "X310", "b2xx": "B210"}
# Each array's name, and its lines in the driver's order.
ARRAYS = {
    "bbox": ("BBox One", "CSB CLK PDI SDI LDB TX_EN RX_EN"),
    "sivers": ("Sivers kit", "CSB CLK MOSI TX_RX_SW BF_RST BF_INC"),
    "link": ("Arduino Mega", "A8 A9 A10 A11 A12 A13 A14 A15"),
    "fixed": ("", ""),
}
LEFT, RIGHT, WIDTH, PITCH = 16, 38, 15, 2.2  # the two boxes' inner edges


def wire(axes: Any, y: float, start: str, end: str, colour: str, inwards: bool = False) -> None:
    arrow = {"arrowstyle": "-" if colour == GREY else "<-" if inwards else "->", "color": colour}
    axes.annotate("", (RIGHT, y), (LEFT, y), arrowprops={**arrow, "shrinkA": 0, "shrinkB": 0})
    label(axes, LEFT - 0.6, y, start, ha="right")
    label(axes, RIGHT + 0.6, y, end, ha="left")


def between(axes: Any, y: float, height: float, text: str) -> None:
    """A part in the middle of some wires."""
    box(axes, LEFT + 5, y - height / 2, RIGHT - LEFT - 10, height, "white")
    axes.patches[-1].set_zorder(4)
    label(axes, (LEFT + RIGHT) / 2, y, text, zorder=5, size=8.5)


def height_of(keys: Any) -> float:
    return 12 + PITCH * (len(keys.pins) + 1) * bool(keys.pins)


def draw_station(axes: Any, top: float, title: str, keys: Any) -> None:
    array, lines = ARRAYS[keys.driver]
    is_link, bottom = keys.driver == "link", top - height_of(keys) + 1
    label(axes, 1, top - 1.6, title, ha="left", weight="bold", size=10)
    box(axes, LEFT - WIDTH, bottom, WIDTH, top - 3.2 - bottom)
    label(axes, LEFT - WIDTH / 2, top - 5, RADIOS[keys.radio], weight="bold")
    array_bottom = bottom + 4.4 * is_link
    box(axes, RIGHT, array_bottom, WIDTH, top - 3.2 - array_bottom)
    volts = f", {keys.logic_volts:g} V" if keys.pins else "Horn"
    label(axes, RIGHT + WIDTH / 2, top - 5, array + volts, weight="bold")
    y = top - 7.5
    for line, bit in zip(lines.split(), keys.pins):
        bank = "GPIO0" if keys.radio == "x410" else keys.gpio_bank
        wire(axes, y, f"{bank} bit {bit}", line, BLUE, inwards=line == "A15")
        y -= PITCH
    if keys.pins:
        wire(axes, y, "ground", "ground", GREY)
    if is_link:
        between(axes, top - 7.5 - 3 * PITCH, 7 * PITCH - 0.4, "buffer\n3.3 V to 5 V\n(74AHCT541)")
        between(axes, top - 7.5 - 7 * PITCH, PITCH - 0.3, "divider to 3.2 V")
        box(axes, RIGHT, bottom, WIDTH, 3.2)
        ends = (RIGHT + 11, bottom + 3), (RIGHT + 11, array_bottom + 0.3)
        axes.annotate("", *ends, arrowprops={"arrowstyle": "->", "color": INK})
    signal_y = bottom + 1.6
    axes.plot([LEFT, RIGHT], [signal_y] * 2, color=ORANGE, linewidth=2)
    label(axes, LEFT - 0.6, signal_y, keys.tx_antenna, ha="right")
    port = {"link": "phase shifters", "sivers": "its own converter"}.get(keys.driver, "RF")
    label(axes, RIGHT + 0.6, signal_y, port, ha="left")
    if keys.driver != "sivers":
        between(axes, signal_y, 2.4, "converter")


def draw_lab(name: str, stations: dict[str, str]) -> None:
    lab = beamtrain.testbed(ROOT / f"apps/labs/{name}.json")
    top = sum(height_of(lab.equipment(station)) for station in stations)
    axes = blank_page(RIGHT + WIDTH + 1, top)
    for station, title in stations.items():
        draw_station(axes, top, title, lab.equipment(station))
        top -= height_of(lab.equipment(station))
    save(axes.figure, f"wiring-{name}")


if __name__ == "__main__":
    for alike in ("x410-bbox", "x310-sivers", "b210-link"):
        draw_lab(alike, {"bs": "Each station"})
    draw_lab("mixed", {"ue0": "UE 0", "ue1": "UE 1"})
