"""The live view's panels. They are drawn from a History, in Qt's thread alone."""

import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PyQt5 import QtCore, QtWidgets

import pyqtgraph as pg  # after PyQt5, which GNU Radio uses, or it might choose another Qt

from .view_beams import beam_panel
from .view_history import History, Record
from .view_panel import INK, Panel, user_colour


class SlotPowers(Panel):
    def __init__(self) -> None:
        super().__init__("Slot powers, round by round")
        self.setLabel("left", "dBFS")

    def show_history(self, history: History) -> None:
        self.wipe()
        rounds = history.in_order()
        for number, (_, each) in enumerate(rounds):
            self.draw(pg.InfiniteLine(number, pen="#dddddd"))
            for user, powers in each.powers_dbfs.items():
                slots = sorted(powers)
                places = number + 0.1 + 0.8 * (np.array(slots) + 0.5) / (slots[-1] + 1)
                self.draw(trace(places, [powers[slot] for slot in slots], user))
        labels = [(i + 0.5, f"round {at}") for i, (at, _) in enumerate(rounds)]
        self.getAxis("bottom").setTicks([labels])
        self.setXRange(0, max(len(rounds), 1), padding=0)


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
        ("up", "bs_elevation_deg", "{:.1f}°"),
        ("UE angle", "ue_angle_deg", "{:.1f}°"),
        ("up", "ue_elevation_deg", "{:.1f}°"),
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

    @staticmethod
    def _row(user: int, report: Record, columns: list[tuple[str, str, str]]) -> list[str]:
        cells = [
            "-" if report.get(key) is None else html.escape(form.format(report[key]))
            for _, key, form in columns
        ]
        return [f'<b><font color="{user_colour(user)}">ue{user}</font></b>', *cells]

    def show_history(self, history: History) -> None:
        if not history.latest:
            return
        reports = sorted(history.latest.items())
        columns = [each for each in self.COLUMNS
                   if each[0] != "up" or any(report.get(each[1]) for _, report in reports)]
        rows = [["", *(f"<b>{column[0]}</b>" for column in columns)]]
        rows += [self._row(user, report, columns) for user, report in reports]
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
        self.lobes = beam_panel(testbed, "bs", "The BS's beams, round by round")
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
