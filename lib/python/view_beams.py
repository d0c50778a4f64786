"""The panels that draw beams: a polar plot for a row of antennas, and a map for a planar array."""

import functools
import json
from typing import Any, Iterable, Union

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray
from PyQt5 import QtCore

import pyqtgraph as pg  # after PyQt5, which GNU Radio uses, or it might choose another Qt

from gnuradio.beamtrain import _blocks

from .view_history import History, Record
from .view_panel import INK, Panel, round_colour, user_colour

RANGE_DB = 20
ANGLES_DEG = np.linspace(-90, 90, 721)
MAP_DEG = np.linspace(-90, 90, 73)

Floats = NDArray[np.float64]


def legend_key(colour: Any, label: str, x: float, y: float) -> Any:
    key = pg.TextItem(anchor=(0, 0.5))
    square = f'<font color="{pg.mkColor(colour).name()}">■</font>'
    key.setHtml(f'{square} <font color="{INK}">{label}</font>')
    key.setPos(x, y)
    return key


class PolarPlot(Panel):
    """Gain over one element against the angle from broadside, which points up."""

    def __init__(self, testbed: Any, side: str, title: str) -> None:
        super().__init__(title)
        self._designer = _blocks.codeword(testbed, side)
        self._pattern_of_text = functools.lru_cache(maxsize=1024)(
            lambda text: self.pattern_db(pmt.to_pmt(json.loads(text)))
        )
        self.top_db = 5 * np.ceil(2 * np.log10(testbed.equipment(side).antennas) - 0.02)
        self.setAspectLocked()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setRange(xRange=(-1.55, 1.2), yRange=(-0.13, 1.2), padding=0)
        self.setMinimumSize(420, 280)
        for below_db in range(0, RANGE_DB, 5):
            radius = 1 - below_db / RANGE_DB
            self.addItem(self._curve(ANGLES_DEG, radius, pg.mkPen("#dddddd")))
            self.addItem(self._text(f"{self.top_db - below_db:g} dB", radius, -0.08, INK))
        for angle_deg in range(-90, 91, 30):
            self.addItem(self._curve([angle_deg] * 2, [0, 1], pg.mkPen("#dddddd")))
            self.addItem(self._text(f"{angle_deg}°", *self._place(angle_deg, 1.07), INK))

    @staticmethod
    def _place(angle_deg: ArrayLike, radius: ArrayLike) -> tuple[Any, Any]:
        angle = np.radians(angle_deg)
        return np.sin(angle) * radius, np.cos(angle) * radius

    def _curve(self, angle_deg: ArrayLike, radius: ArrayLike, pen: Any) -> Any:
        curve = pg.PlotCurveItem(*self._place(angle_deg, radius), pen=pen, antialias=True)
        curve.setSegmentedLineMode("on")  # Qt is slow to stroke a long, wide path
        return curve

    @staticmethod
    def _text(text: str, x: float, y: float, colour: Any) -> Any:
        item = pg.TextItem(text, color=colour, anchor=(0.5, 0.5))
        item.setPos(x, y)
        return item

    def pattern_db(self, message: Any) -> Floats:
        return np.array(self._designer.pattern_db(message, ANGLES_DEG))

    def draw_pattern(self, gains_db: Floats, colour: Any) -> None:
        # Not down to 0: Qt draws a segment of no length as a long one.
        radius = np.maximum(1 + (gains_db - self.top_db) / RANGE_DB, 0.005)
        self.draw(self._curve(ANGLES_DEG, radius, pg.mkPen(colour, width=2)))

    def show_beam(self, message: Any) -> None:
        gains_db = self.pattern_db(message)
        self.wipe()
        self.draw_pattern(gains_db, round_colour(0, 1))

    def strongest_db(self, beams: Iterable[Record]) -> Floats:
        patterns = [self._pattern_of_text(json.dumps(beam)) for beam in beams]
        return np.array(patterns).max(axis=0)  # type: ignore[no-any-return]

    def show_history(self, history: History) -> None:
        self.wipe()
        rounds = [(at, each) for at, each in history.in_order() if each.bs_beams]
        for index, (number, each) in enumerate(rounds):
            colour = round_colour(index, len(rounds))
            self.draw_pattern(self.strongest_db(each.bs_beams), colour)
            self.draw(legend_key(colour, each.legend(number), -1.55, 1.2 - 0.075 * index))
        for user, report in history.latest.items():
            angle_deg = report.get("bs_angle_deg")
            if angle_deg is not None:
                pen = pg.mkPen(user_colour(user), width=2, style=QtCore.Qt.PenStyle.DashLine)
                self.draw(self._curve([angle_deg] * 2, [0, 1.1], pen))
                self.draw(self._text(f"ue{user}", *self._place(angle_deg, 1.16), pen.color()))


class AngleMap(Panel):
    """Gain over one element against azimuth and elevation."""

    def __init__(self, testbed: Any, side: str, title: str) -> None:
        super().__init__(title)
        self._designer = _blocks.codeword(testbed, side)
        self._map_of_text = functools.lru_cache(maxsize=256)(
            lambda text: self.map_db(pmt.to_pmt(json.loads(text)))
        )
        self.image = pg.ImageItem(np.zeros((MAP_DEG.size,) * 2), axisOrder="row-major")
        edge = 90 + (MAP_DEG[1] - MAP_DEG[0]) / 2
        self.image.setRect(-edge, -edge, 2 * edge, 2 * edge)
        shades = pg.ColorMap([0, 1], [(255, 255, 255), (90, 160, 210)])
        self._bar = pg.ColorBarItem((0, 1), colorMap=shades, interactive=False, width=10)
        self._bar.setImageItem(self.image, insert_in=self.getPlotItem())
        self._bar.axis.setTextPen(INK)
        self._bar.getAxis("right").setLabel("gain (dB)")
        self.addItem(self.image)
        for axis, name in (("bottom", "azimuth"), ("left", "elevation")):
            self.setLabel(axis, name)
            self.getAxis(axis).setTicks([[(at, f"{at}°") for at in range(-90, 91, 30)]])
        self.setRange(xRange=(-95, 95), yRange=(-95, 95), padding=0)
        self.setMinimumSize(420, 280)

    def map_db(self, message: Any) -> Floats:
        """By elevation, then azimuth."""
        return np.array([self._designer.cut_db(message, MAP_DEG, up) for up in MAP_DEG])

    def _paint(self, gains_db: Floats) -> None:
        top_db = np.ceil(gains_db.max())
        self.image.setImage(gains_db, autoLevels=False)
        self._bar.setLevels((top_db - RANGE_DB / 2, top_db))

    def show_beam(self, message: Any) -> None:
        self._paint(self.map_db(message))

    def show_history(self, history: History) -> None:
        """The last round's beams are shaded, and rings mark where earlier ones pointed."""
        self.wipe()
        rounds = [(at, each) for at, each in history.in_order() if each.bs_beams]
        for index, (number, each) in enumerate(rounds):
            colour = round_colour(index, len(rounds))
            aimed = [beam for beam in each.bs_beams if "elevation_deg" in beam]
            if index + 1 == len(rounds):
                maps = [self._map_of_text(json.dumps(beam)) for beam in each.bs_beams]
                self._paint(np.max(maps, axis=0))
            elif aimed:
                places = [(beam["angle_deg"], beam["elevation_deg"]) for beam in aimed]
                self.draw(pg.ScatterPlotItem(pos=places, size=7, pen=colour, brush=None))
            self.draw(legend_key(colour, each.legend(number), -94, 87 - 11 * index))
        for user, report in history.latest.items():
            place = report.get("bs_angle_deg"), report.get("bs_elevation_deg")
            if None not in place:
                ink = user_colour(user)
                self.draw(pg.ScatterPlotItem(pos=[place], size=10, pen=None, brush=ink))
                name = pg.TextItem(f"ue{user}", color=INK, anchor=(-0.1, 0.5))
                name.setPos(*place)
                self.draw(name)


def beam_panel(testbed: Any, side: str, title: str) -> Union[PolarPlot, AngleMap]:
    keys = testbed.equipment(side)
    has_rows = bool(keys.layout) and isinstance(keys.layout[0], list)
    is_planar = keys.patterns or (has_rows and (testbed.version > 1 or keys.rows or keys.columns))
    return (AngleMap if is_planar else PolarPlot)(testbed, side, title)
