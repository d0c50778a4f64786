import os

import pytest


@pytest.fixture(scope="session")
def qt_application():
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication([os.path.basename(__file__), "-platform", "offscreen"])
