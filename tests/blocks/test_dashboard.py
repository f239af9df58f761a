"""The dashboard fits its window."""

import os
import subprocess
import sys

SCRIPT = """
from PyQt5 import QtWidgets
import pyqtgraph
from gnuradio import irsofdma
application = QtWidgets.QApplication([])
for users in (1, 4, 5, 8, 9, 16, 17):
    window = irsofdma.dashboard(irsofdma.TrainingDesign(128, num_users=users)).widget
    for user, (*_, plot) in enumerate(window._users):
        window._name(plot, user, -28.8)
    window.resize(window.minimumSize())
    window.grab()
    application.processEvents()
    plots = [item for item in window.scene().items() if type(item) is pyqtgraph.PlotItem]
    assert len(plots) == 3 + min(users, 16)
    for plot in plots:
        box = plot.sceneBoundingRect()
        assert box.right() <= window.width() and box.bottom() <= window.height(), (users, box)
        assert min(plot.vb.width(), plot.vb.height()) > 60, (users, plot.vb.size())
"""


def test_every_plot_lies_inside_the_smallest_window():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
