"""The dashboard fits its window, keeps its shapes and scales, and counts the delivered rate."""

import os
import subprocess
import sys

SCRIPT = """
from PyQt5 import QtWidgets
import pyqtgraph
from gnuradio import irsofdma
application = QtWidgets.QApplication([])
for users in (1, 2, 3, 4, 5, 8, 9, 16, 17):
    window = irsofdma.dashboard(irsofdma.TrainingDesign(128, num_users=users)).widget
    for user, (*_, plot) in enumerate(window._users):
        window._name(plot, user, -28.8)
    window.resize(window.minimumSize())
    window.grab()
    application.processEvents()
    plots = [item for item in window.scene().items() if type(item) is pyqtgraph.PlotItem]
    assert len(plots) == 4 + min(users, 16)
    for plot in plots:
        box = plot.sceneBoundingRect()
        assert box.right() <= window.width() and box.bottom() <= window.height(), (users, box)
        assert min(plot.vb.width(), plot.vb.height()) > 60, (users, plot.vb.size())
"""


def run(script):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_plot_lies_inside_the_smallest_window():
    run(SCRIPT)


SCALES = """
import numpy as np
from PyQt5 import QtWidgets
from gnuradio import irsofdma
from gnuradio.irsofdma.frame.reports import Channels, Symbols
application = QtWidgets.QApplication([])
block = irsofdma.dashboard(design := irsofdma.TrainingDesign(num_users=1))
window, flat = block.widget, np.ones((1, *design.channel_shape), complex) * [[1], [1e-3], [0], [0]]
one = np.ones((1, 1))
data = dict(theta=np.ones((1, 8)), symbols=np.ones((1, 2, 16)), intact=one, evm_db=one)
for number, rates in enumerate(([1.0, 0.0, 2.0, 2.0], [3.0])):
    for rate in rates:
        block.take("symbols", Symbols(frame=np.array([number]), delivered_rate=np.array([[rate]]), **data))
    block.take("estimates", Channels(frame=np.array([number]), channels=flat))
    window.refresh()
assert window._rates.getData()[1].tolist() == [1.25, 3.0], window._rates.getData()
window.show()
for size in ((1900, 560), (1200, 1000), (1200, 560)):
    window.resize(*size)
    application.processEvents()
    window.grab()
    response, view = window._users[0][0].getViewBox(), window._users[0][-1].vb
    (left, right), (low, high) = view.viewRange()
    assert max(left, low) <= -1.5 and 1.5 <= min(right, high), (size, view.viewRange())
    assert max(right, high) < 2.5, (size, view.viewRange())
    assert np.isclose((right - left) / view.width(), (high - low) / view.height(), rtol=0.02)
    low, high = response.viewRange()[1]
    assert high - low > 29.9 and low + 5 < 20 * np.log10(9) < high - 5, (low, high)
"""


def test_one_user_keeps_a_whole_constellation_a_flat_response_and_every_frames_rate():
    run(SCALES)
