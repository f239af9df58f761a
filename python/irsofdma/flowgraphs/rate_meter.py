"""Scoring a simulated link against the true channel."""

import numpy as np

from ..blocks.runtime.report_sink import ReportSink
from ..blocks.runtime.steered import Steered
from ..channel.coupling import Coupling
from ..frame.format import FrameFormat
from ..frame.reports import Channels
from ..numerics import to_db
from ..payload.packets import split_payload
from ..steering.rates import carrier_snrs, sum_rate


class RateMeter(Steered, ReportSink):
    """Takes `truth`, and finds the carriers' mean SNR and the sum rate under the plans that were in force."""

    def __init__(
        self,
        frame: FrameFormat,
        theta: np.ndarray | None,
        noise_var: float,
        trained: bool,
        coupling_db: float | None,
    ) -> None:
        ReportSink.__init__(self, "rate_meter", {"truth": Channels})
        self.follow(frame, theta)
        self._frame, self._noise_var, self._trained = frame, noise_var, trained
        self._coupled = Coupling(frame.design, coupling_db)
        self._frames, self._snr, self._rate = 0, 0.0, 0.0

    @property
    def snr_db(self) -> float:
        return float(to_db(self._snr / max(self._frames, 1)))

    @property
    def sum_rate(self) -> float:
        return self._rate / max(self._frames, 1)

    def take(self, port: str, report: Channels) -> None:
        theta, owners = self.in_force(report.frame)
        snrs = carrier_snrs(self._frame, report.channels, self._coupled(theta), owners, self._noise_var)
        rates = sum_rate(self._frame, snrs, len(split_payload(self._frame)[1]), self._trained)
        for snr, rate in zip(
            snrs.mean(axis=1).tolist(), rates.tolist(), strict=True
        ):  # in order, to repeat exactly
            self._frames, self._snr, self._rate = self._frames + 1, self._snr + snr, self._rate + rate
