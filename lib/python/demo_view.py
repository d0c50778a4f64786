"""The window of `beamtrain demo --gui`: the live view, fed by a pipe of JSON lines."""

import json
import os
import signal
import sys
import threading

from PyQt5 import QtWidgets

from .flowgraph import testbed
from .qt import live_view


class titled_view(live_view):
    def redraw(self) -> None:
        super().redraw()
        trained = sum(report["status"] == "trained" for report in self.seen.latest.values())
        self.widget.setWindowTitle(f"beamtrain demo: {trained} trained")


def follow(path: str, view: live_view) -> None:
    with open(path, encoding="utf-8") as lines:
        for line in lines:
            view.queue(json.loads(line))


def main(testbed_path: str, feed_path: str) -> int:
    os.nice(10)
    application = QtWidgets.QApplication(["beamtrain demo"])
    signal.signal(signal.SIGTERM, lambda *_: application.quit())
    view = titled_view(testbed(testbed_path))
    threading.Thread(target=follow, args=(feed_path, view), daemon=True).start()
    view.widget.resize(1120, 640)
    view.widget.show()
    return application.exec_()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
