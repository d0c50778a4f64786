"""What the live view's panels share."""

from typing import Any

from PyQt5 import QtCore  # noqa: F401  GNU Radio uses it, and pyqtgraph might choose another Qt

import pyqtgraph as pg

# Okabe and Ito's colours, which stay apart for the colour-blind.
USER_COLOURS = ["#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933"]
INK = "#444444"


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
