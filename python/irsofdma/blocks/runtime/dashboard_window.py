"""The dashboard's window."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PyQt5 import QtCore, QtWidgets

from ...frame.format import FrameFormat
from ...frame.ofdm import rising_bins
from ...training.grid import signed
from ...training.panel import Panel

# isort: split
import pyqtgraph  # after PyQt5, so that it takes GNU Radio's Qt

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_HISTORY = 200  # pictures
_MOST_POINTS = 1000  # of one constellation


class Picture(NamedTuple):
    """One frame, as it is drawn.

    Attributes:
        estimated, true: (K, carriers), |d + Qθ|² in dB.
        errors: (K,) in dB; the NMSE, or without `true` the prediction error.
        data: the equalised (symbols, carriers), ordered by user, and each user's EVM.
    """

    number: int
    estimated: np.ndarray
    true: np.ndarray | None
    theta: np.ndarray
    errors: np.ndarray
    data: tuple[np.ndarray, np.ndarray] | None


class Display(pyqtgraph.GraphicsLayoutWidget):
    """Draws the first eight users. `pictures` counts what was drawn."""

    def __init__(
        self, frame: FrameFormat, panel: Panel, update_time: float, fetch: Callable[[], Picture | None]
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("the dashboard needs a QApplication: in GRC, set Generate Options to QT GUI")
        pyqtgraph.setConfigOptions(background="w", foreground="k")
        super().__init__()
        self.setMinimumSize(960, 560)
        design, self._panel, self._fetch = frame.design, panel, fetch
        self._carriers = signed(rising_bins(design), design.fft_len)
        self._edges = np.cumsum(np.bincount(frame.payload_tones[design.bins]))[:-1]
        self._history: deque[Picture] = deque(maxlen=_HISTORY)
        self.pictures = 0

        upper, lower = self.addLayout(0, 0), self.addLayout(1, 0)
        response = self._plot(
            upper, "Response: true (lines), estimated (dots)", "subcarrier", "|d + Qθ|² (dB)"
        )
        response.getAxis("bottom").setTickSpacing(design.fft_len / 4, design.fft_len / 4)
        self._add_surface(upper)
        self._error = self._plot(upper, "Error", "frame", "NMSE (dB)")
        self._users = []
        for user, colour in zip(range(design.num_users), _COLOURS, strict=False):
            dots = {"pen": None, "symbol": "o", "symbolPen": None, "symbolBrush": colour}
            scatter = self._plot(lower, f"User {user}", "I", "Q")
            scatter.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5))
            scatter.setAspectLocked()
            curves = (
                response.plot(pen=colour),
                response.plot(symbolSize=6, **dots),
                self._error.plot(pen=colour),
            )
            self._users.append((*curves, scatter.plot(symbolSize=3, **dots), scatter))
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 * update_time))

    def _plot(self, row: Any, title: str, across: str, up: str) -> Any:
        plot = row.addPlot(title=title, labels={"bottom": across, "left": up})
        plot.showGrid(True, True, 0.2)
        for side in ("bottom", "left"):
            plot.getAxis(side).enableAutoSIPrefix(False)
        return plot

    def _add_surface(self, row: Any) -> None:
        plot = row.addPlot(title="Surface: phase (degrees)")
        plot.hideAxis("bottom")
        plot.hideAxis("left")
        plot.setAspectLocked()
        plot.invertY()
        self._image = pyqtgraph.ImageItem(axisOrder="row-major")
        plot.addItem(self._image)
        circle = pyqtgraph.colormap.get("twilight", source="matplotlib")
        bar = pyqtgraph.ColorBarItem((-180, 180), colorMap=circle, interactive=False, width=12)
        bar.setImageItem(self._image, insert_in=plot)

    def refresh(self) -> None:
        picture = self._fetch()
        if picture is None:
            return
        self.pictures += 1
        self._history.append(picture._replace(data=None))
        self._image.setImage(self._panel.expand(np.angle(picture.theta, deg=True)), autoLevels=False)
        self._error.setLabel("left", "prediction error (dB)" if picture.true is None else "NMSE (dB)")
        numbers, errors = zip(*((past.number, past.errors) for past in self._history), strict=True)
        for user, (true, estimated, error, points, scatter) in enumerate(self._users):
            seen = np.isfinite(picture.estimated[user])
            estimated.setData(self._carriers[seen], picture.estimated[user, seen])
            if picture.true is not None:
                true.setData(self._carriers, picture.true[user], connect="finite")
            error.setData(numbers, np.array(errors)[:, user], connect="finite")
            if picture.data:
                values = np.split(picture.data[0], self._edges, axis=1)[user].ravel()[:_MOST_POINTS]
                points.setData(values.real, values.imag)
                scatter.setTitle(f"User {user}: EVM {picture.data[1][user]:.1f} dB")
