from typing import Any

import numpy as np
import pmt

from ..files.atomic import AnyPath, GrowingFile, output_folder
from ..frame.format import as_frame
from ..frame.reports import Report
from ..payload.delivery import Delivery, saved_file
from ..payload.packets import PacketFormat
from .runtime.block import ReportSink
from .runtime.constellations import constellation_points
from .runtime.steered import Steered


class packet_receiver(ReportSink, Steered):
    """Takes an estimator's `payload`, equalises each frame with the θ that was in force, and checks the CRCs.

    That θ is `theta`, or what the beamformer on port `theta` chose. Port `packets` gives each intact packet
    as a PDU, and `symbols` each frame's equalised values and statistics. With a `folder`, user k's bytes
    are saved there as user_k.bin, without loss.

    Attributes:
        delivery: each user's packets, error rates and EVM so far.
    """

    def __init__(
        self, design: Any, modulation: Any = "qpsk", theta: Any = None, folder: AnyPath | None = None
    ) -> None:
        frame = as_frame(design)
        self.delivery = Delivery(PacketFormat(frame, constellation_points(modulation)))
        users = range(frame.design.num_users) if folder else ()
        self._files = [GrowingFile(saved_file(output_folder(folder or ""), user)) for user in users]
        super().__init__("packet_receiver", ["payload"], outputs=["symbols"])
        self.follow(frame, theta)
        self._port = pmt.intern("packets")
        self.message_port_register_out(self._port)

    def take(self, port: str, report: Report) -> None:
        if "payload" not in report:
            raise ValueError("a message holds no payload: connect an estimator's port `payload` directly")
        theta, owners = map(np.array, zip(*map(self.in_force, report["frame"].tolist()), strict=True))
        statistics, packets = self.delivery.receive(report, theta, owners)
        publishes = not pmt.is_null(self.message_subscribers(self._port))
        for number, user, sequence, data in packets:
            if self._files:
                self._files[user].write(data)
            if publishes:
                meta = pmt.to_pmt({"frame": number, "user": user, "sequence": sequence})
                self.message_port_pub(self._port, pmt.cons(meta, pmt.init_u8vector(len(data), list(data))))
        self.send("symbols", {"frame": report["frame"], "theta": theta, **statistics})

    def finish(self) -> None:
        for file in self._files if self.delivery.packets.any() else ():
            file.write(b"")  # so that an earlier run's file is not taken for this one's
            file.close()
