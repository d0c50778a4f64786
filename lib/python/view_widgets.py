"""The live view's panels. They are drawn from a History, in Qt's thread alone."""

import functools
import html
import json
from typing import Any, Iterable

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray
from PyQt5 import QtCore, QtWidgets

import pyqtgraph as pg  # after PyQt5, which GNU Radio uses, or it might choose another Qt

from gnuradio.beamtrain import _blocks

from .view_history import History, Record

# Okabe and Ito's colours, which stay apart for the colour-blind.
USER_COLOURS = ["#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933"]
INK = "#444444"
RANGE_DB = 20
ANGLES_DEG = np.linspace(-90, 90, 721)

Floats = NDArray[np.float64]


def user_colour(user: int) -> str:
    return USER_COLOURS[user % len(USER_COLOURS)]


def round_colour(index: int, count: int) -> tuple[int, ...]:
    """From pale for the first to dark for the last."""
    share = (index + 1) / count
    return tuple(round(a + share * (b - a)) for a, b in zip((215, 232, 248), (8, 48, 107)))


class Panel(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, title: str) -> None:
        super().__init__(background="w")
        self.setTitle(title, color=INK)
        self.setMenuEnabled(False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        for side in ("left", "bottom"):
            self.getAxis(side).setTextPen(INK)
            self.getAxis(side).enableAutoSIPrefix(False)
        self.drawn: list[Any] = []

    def draw(self, item: Any) -> None:
        self.addItem(item)
        self.drawn.append(item)

    def wipe(self) -> None:
        while self.drawn:
            self.removeItem(self.drawn.pop())


class PolarPlot(Panel):
    """Gain over one element against the angle from broadside, which points up."""

    def __init__(self, testbed: Any, side: str, title: str) -> None:
        super().__init__(title)
        self._designer = _blocks.codeword(testbed, side)
        self._pattern_of_text = functools.lru_cache(maxsize=1024)(
            lambda text: self.pattern_db(pmt.to_pmt(json.loads(text)))
        )
        self.top_db = 5 * np.ceil(2 * np.log10(getattr(testbed, side).antennas) - 0.02)
        self.setAspectLocked()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setRange(xRange=(-1.2, 1.2), yRange=(-0.13, 1.2), padding=0)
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

    def strongest_db(self, beams: Iterable[Record]) -> Floats:
        patterns = [self._pattern_of_text(json.dumps(beam)) for beam in beams]
        return np.array(patterns).max(axis=0)  # type: ignore[no-any-return]

    def show_history(self, history: History) -> None:
        self.wipe()
        rounds = [(at, each) for at, each in sorted(history.rounds.items()) if each.bs_beams]
        for index, (number, each) in enumerate(rounds):
            colour = round_colour(index, len(rounds))
            self.draw_pattern(self.strongest_db(each.bs_beams), colour)
            key = pg.TextItem(anchor=(0, 0.5))
            key.setHtml(
                f'<font color="{pg.mkColor(colour).name()}">■</font> '
                f'<font color="{INK}">{each.label or f"round {number}"}</font>'
            )
            key.setPos(-1.2, 1.15 - 0.06 * index)
            self.draw(key)
        for user, report in history.latest.items():
            angle_deg = report.get("bs_angle_deg")
            if angle_deg is not None:
                pen = pg.mkPen(user_colour(user), width=2, style=QtCore.Qt.PenStyle.DashLine)
                self.draw(self._curve([angle_deg] * 2, [0, 1.1], pen))
                self.draw(self._text(f"ue{user}", *self._place(angle_deg, 1.16), pen.color()))


class SlotPowers(Panel):
    def __init__(self) -> None:
        super().__init__("Slot powers, round by round")
        self.setLabel("left", "dBFS")

    def show_history(self, history: History) -> None:
        self.wipe()
        for number, each in history.rounds.items():
            self.draw(pg.InfiniteLine(number, pen="#dddddd"))
            for user, powers in each.powers_dbfs.items():
                slots = sorted(powers)
                places = number + 0.1 + 0.8 * (np.array(slots) + 0.5) / (slots[-1] + 1)
                self.draw(trace(places, [powers[slot] for slot in slots], user))
        labels = [(at + 0.5, each.label or f"round {at}") for at, each in history.rounds.items()]
        self.getAxis("bottom").setTicks([labels])
        self.setXRange(0, max(history.rounds, default=0) + 1, padding=0)


class SnrOverTime(Panel):
    def __init__(self) -> None:
        super().__init__("SNR on the final beams")
        self.setLabel("left", "dB")
        self.setLimits(minYRange=10)

    def show_history(self, history: History) -> None:
        self.wipe()
        self.setLabel("bottom", "the BS's clock (s)" if history.has_clock else "training")
        for user, points in history.snr_db.items():
            times, snr_db = np.array(points).T
            if np.isfinite(snr_db).any():
                self.draw(trace(times, snr_db, user))


def trace(x: ArrayLike, y: ArrayLike, user: int) -> Any:
    colour = user_colour(user)
    dots = {"symbol": "o", "symbolSize": 5, "symbolBrush": colour, "symbolPen": None}
    return pg.PlotDataItem(x, y, pen=colour, connect="finite", antialias=True, **dots)


class Summary(QtWidgets.QScrollArea):
    """Each user's last result, and the fault counters."""

    COLUMNS = [
        ("status", "status", "{}"),
        ("BS angle", "bs_angle_deg", "{:.1f}°"),
        ("UE angle", "ue_angle_deg", "{:.1f}°"),
        ("SNR", "snr_db", "{:.1f} dB"),
        ("confidence", "confidence", "{:.2f}"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.label = QtWidgets.QLabel("Waiting for the first training")
        self.label.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        self.label.setWordWrap(True)
        self.label.setStyleSheet(f"background: white; color: {INK}; padding: 8px")
        self.setWidget(self.label)
        self.setWidgetResizable(True)
        self.setFrameStyle(0)

    def _row(self, user: int, report: Record) -> list[str]:
        cells = [
            "-" if report.get(key) is None else html.escape(form.format(report[key]))
            for _, key, form in self.COLUMNS
        ]
        return [f'<b><font color="{user_colour(user)}">ue{user}</font></b>', *cells]

    def show_history(self, history: History) -> None:
        if not history.latest:
            return
        rows = [["", *(f"<b>{column[0]}</b>" for column in self.COLUMNS)]]
        rows += [self._row(user, report) for user, report in sorted(history.latest.items())]
        table = "".join(
            "<tr>" + "".join(f'<td align="right">{cell}</td>' for cell in row) + "</tr>"
            for row in rows
        )
        counters = ", ".join(
            f'<font color="{"#CC0000" if count else INK}">'
            f"{html.escape(name).replace('_', '&nbsp;')}&nbsp;{count}</font>"
            for name, count in history.counters.items()
        )
        faults = f"<p><b>Faults:</b> {counters}</p>" if counters else ""
        self.label.setText(f'<table cellpadding="4">{table}</table>{faults}')


class Dashboard(QtWidgets.QWidget):
    def __init__(self, testbed: Any) -> None:
        super().__init__()
        self.lobes = PolarPlot(testbed, "bs", "The BS's beams, round by round")
        self.summary, self.powers, self.snr = Summary(), SlotPowers(), SnrOverTime()
        self.setMinimumSize(960, 560)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(1)
        self._panels: list[Any] = [self.lobes, self.powers, self.summary, self.snr]
        for index, panel in enumerate(self._panels):
            grid.addWidget(panel, index // 2, index % 2)
        for line, (height, width) in enumerate([(5, 5), (3, 4)]):
            grid.setRowStretch(line, height)
            grid.setColumnStretch(line, width)

    def show_history(self, history: History) -> None:
        for panel in self._panels:
            panel.show_history(history)
