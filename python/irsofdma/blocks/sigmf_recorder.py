from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..files.atomic import AnyPath
from ..files.recordings import Reflection
from ..files.sigmf_writer import RecordingFile
from ..frame.format import as_frame
from ..frame.reports import Report
from ..scenarios.to_tables import frame_tables
from ..sync.frame_numbering import Marks
from .runtime.block import ReportSink
from .runtime.tags import LossReader

_OWN_STREAM = ""


class sigmf_recorder(ReportSink):
    """Records to SigMF, with the frame's scenario inside, and the log that port `reflections` is sent.

    Samples and tags pass on to the optional outputs. The files appear, whole, when the stream ends.
    """

    def __init__(
        self, design: Any, path: AnyPath, num_antennas: int = 1, frequency: float | None = None
    ) -> None:
        frame, antennas = as_frame(design), checks.antennas(num_antennas)
        frequency = None if frequency is None else checks.number("frequency", frequency, 0, 1e12)
        self._file = RecordingFile(path, frame.sample_rate, antennas, frequency, frame_tables(frame))
        self._marks = Marks(frame)
        self._losses = LossReader(frame, self._marks)
        out_sig = gr.py_io_signature(0, antennas, [np.complex64])
        super().__init__("sigmf_recorder", ["reflections"], in_sig=[np.complex64] * antennas, out_sig=out_sig)
        self.enlarge_inputs(frame)

    def start(self) -> bool:
        self.senders[_OWN_STREAM] = True
        return super().start()

    def stop(self) -> bool:
        self.sender_stopped(_OWN_STREAM)
        return True

    def take(self, port: str, report: Report) -> None:
        for entry in zip(
            *(report[name].tolist() for name in Reflection._fields[:-1]), report["theta"], strict=True
        ):
            self._file.log(Reflection(*entry))

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, [*inputs, *outputs]))
        self._losses.read(self, count)
        while self._marks.losses:
            self._file.mark_loss(*self._marks.losses.popleft())
        self._file.append([samples[:count] for samples in inputs])
        for port, output in enumerate(outputs):
            output[:count] = inputs[port][:count]
            for tag in self.get_tags_in_window(port, 0, count):
                self.gateway.add_item_tag(port, tag)
        self.consume_each(count)
        return count

    def finish(self) -> None:
        self._file.close()
