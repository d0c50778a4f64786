"""The Qt blocks. Nothing else in the package needs Qt. Make a QApplication before any of them.

A message is only queued where it arrives, and drawn later from Qt's own thread. What Qt cannot keep
up with is dropped, so a slow screen never holds the radio back.
"""

import logging
from collections import deque
from typing import Any

import pmt
from PyQt5 import QtCore

from gnuradio import gr

from .view_beams import beam_panel
from .view_history import History
from .view_widgets import Dashboard

REDRAW_MS = 333
MOST_WAITING = 4096


class _display(gr.basic_block):  # type: ignore[misc]
    def __init__(self, name: str, ports: list[str], widget: Any, most_waiting: int) -> None:
        super().__init__(name, None, None)
        self.widget = widget
        self.waiting: deque[Any] = deque(maxlen=most_waiting)
        for port in map(pmt.intern, ports):
            self.message_port_register_in(port)
            self.set_msg_handler(port, self.queue)
        self._timer = QtCore.QTimer(widget)
        self._timer.timeout.connect(self._redraw_guarded)
        self._timer.start(REDRAW_MS)
        QtCore.QTimer.singleShot(0, self._make_room)

    # Companion's window opens small, with scroll bars, whatever it holds.
    def _make_room(self) -> None:
        window, holder = self.widget.window(), self.widget.parentWidget()
        if holder is not None:
            needed = holder.minimumSizeHint() + QtCore.QSize(40, 40)
            window.resize(window.size().expandedTo(needed))

    def queue(self, message: Any) -> None:
        """Any thread may call it."""
        self.waiting.append(message)

    def redraw(self) -> None:
        raise NotImplementedError

    # PyQt ends the whole process on an exception in a timer.
    def _redraw_guarded(self) -> None:
        try:
            if self.waiting:
                self.redraw()
        except Exception as fault:
            logging.getLogger(self.name()).error("a message could not be drawn: %r", fault)


class beam_plot(_display):
    """Draws the pattern of the last message on "beams". side is "bs", "ue" or such as "ue1"."""

    def __init__(self, testbed: Any, side: str = "bs") -> None:
        plot = beam_panel(testbed, side, "Gain over one element")
        super().__init__("beam_plot", ["beams"], plot, 1)

    def redraw(self) -> None:
        self.widget.show_beam(self.waiting.pop())


class live_view(_display):
    """Draws the trainings from the "slots" and "reports" of any stations of one testbed."""

    def __init__(self, testbed: Any) -> None:
        super().__init__("live_view", ["slots", "reports"], Dashboard(testbed), MOST_WAITING)
        self.seen = History()

    def redraw(self) -> None:
        unusable = 0
        for _ in range(len(self.waiting)):
            message = self.waiting.popleft()
            try:
                self.seen.take(message if isinstance(message, dict) else pmt.to_python(message))
            except (AttributeError, KeyError, TypeError, ValueError):
                unusable += 1
        if unusable:
            logging.getLogger(self.name()).error(
                "dropped %d messages that were not slots or reports", unusable
            )
        self.widget.show_history(self.seen)
