"""What all blocks share: runs that begin and finish, failing safely, and sending reports.

GNU Radio's message ports have no back-pressure and lose messages at the end of a run. So where a message
connection joins two of this module's blocks, the sender calls the receiver directly; other blocks get PDUs.
"""

import sys
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr

from ...errors import explained
from ...frame.format import FrameFormat
from ...frame.reports import Report
from ...memory import trim_heaps
from . import graphs, wiring
from .blas import ONE_THREAD
from .exit_status import UNREPORTED
from .pdus import to_pdus

if TYPE_CHECKING:
    from .report_sink import ReportSink

BUFFER_ITEMS = 1 << 18
_BUFFER_SECONDS = 0.4  # the most that a buffer is made to hold, where the sample rate is known
DONE = -1  # gr.WORK_DONE itself hangs a Python block
LONGEST_WAIT = 0.1  # seconds for which a block may wait at a time, and so delay a stop
_STARTING = threading.RLock()  # blocks start on their own threads, all before any of them works
_SYSTEM = pmt.intern("system")

Kind = type[Report] | str  # what a message port gives: a report, or the description of something else


def user_buffer(frame: FrameFormat) -> int:
    """Return the items for one user's stream, so that many users' buffers stay within 64 MiB."""
    return min(8 * BUFFER_ITEMS, (1 << 23) // frame.design.num_users)


class Block(gr.basic_block):
    """A block whose errors end the stream.

    A run lasts from `begin` to `finish`. Each start of the flowgraph makes one, and so does each `unlock`.
    Between two runs GNU Radio empties every buffer, and counts the samples from 0 again.

    Attributes:
        error: the first error, or None.
        running, stopped: whether it is in a run; and whether it has had one, and is not.
        ended: whether the last run came to its end by itself, and not by `stop` or `lock`.
        role: what the block does with frames, by which `wiring` compares it with its neighbours.
    """

    role = ""
    _frame: Any = None  # the FrameFormat, in a block that has one

    def __init__(
        self, name: str, in_sig: Any = None, out_sig: Any = None, outputs: Mapping[str, Kind] | None = None
    ) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None
        self.running = self.stopped = self.ended = False
        self.takes: dict[str, tuple[type[Report], ...]] = {}
        self._gives = dict(outputs or {})
        self._receivers: dict[str, list[tuple[ReportSink, str]]] = {port: [] for port in self._gives}
        self._publishes: set[str] = set()
        self._multiple = 1
        for port in self._gives:
            self.message_port_register_out(pmt.intern(port))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for index in range(len(out_sig) if isinstance(out_sig, list) else 0):
            self.set_min_output_buffer(index, BUFFER_ITEMS)  # the form without a port logs to standard output
        graphs.register(self)

    def to_basic_block(self) -> Any:
        graphs.note_connection(self)
        return super().to_basic_block()

    def enlarge_inputs(self, frame: FrameFormat, items: int = BUFFER_ITEMS) -> None:
        """Have the blocks upstream, stock ones too, make large buffers: few calls are what makes Python fast.

        Buffers are sized by the output multiple, which `start` takes back so that nothing waits for them.
        """
        self._multiple = max(1, int(min(items, (frame.sample_rate or np.inf) * _BUFFER_SECONDS)) // 2)
        self.set_output_multiple(self._multiple)

    def guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception as error:  # an exception that reaches the scheduler hangs the flowgraph
            if self.error is None:
                self.error = error
                UNREPORTED.add(self.unique_id())
                if graphs.graph_of(self) not in graphs.SUPERVISED:
                    print(f"{self.name()} failed: {explained(error)}", file=sys.stderr, flush=True)
            return DONE

    def start(self) -> bool:
        with _STARTING:
            graphs.HELD.add(self)
            if self.unique_id() not in UNREPORTED:
                self.error = None  # the caller has been told of it, and tries again
            # A neighbour's "done" from the last run would end this one.
            while self.nmsgs(_SYSTEM):
                self.delete_head_nowait(_SYSTEM)
            self.set_output_multiple(1)
            ONE_THREAD.hold(self)
            self.guarded(self._wire)
            self.guarded(wiring.check_streams, self)
            self.guarded(self.begin)
            self.running, self.stopped, self.ended = True, False, False
        return True

    def stop(self) -> bool:
        ended = self.detail().done()
        self.close_run(ended)
        if not ended:  # the next run has another thread
            trim_heaps()
        return True

    def close_run(self, ended: bool) -> None:
        self.ended = ended
        self.guarded(self.finish)
        self.set_output_multiple(self._multiple)
        for port in range(self.detail().noutputs()):
            # GNU Radio notes a buffer's size as its maximum, and then ignores the minimum in the next run.
            if 0 < self.min_output_buffer(port) <= self.max_output_buffer(port):
                self.set_max_output_buffer(port, -1)
        ONE_THREAD.release(self)
        self.running, self.stopped = False, True
        for sink in {sink for sinks in self._receivers.values() for sink, _ in sinks}:
            sink.leave(self, ended)
        if (graph := graphs.graph_of(self)) is not None:
            graphs.HELD.discard(self)
        if watcher := graphs.SUPERVISED.get(graph):
            watcher.set()

    def _wire(self) -> None:
        self._publishes = set()
        self._receivers = {port: [] for port in self._gives}
        ours = graphs.by_name() if self._gives else {}
        for port in self._gives:
            subscribers = self.message_subscribers(pmt.intern(port))
            for target in (pmt.nth(index, subscribers) for index in range(pmt.length(subscribers))):
                block, its_port = ours.get(str(pmt.car(target))), str(pmt.cdr(target))
                if block is not None:
                    self._check_connection(port, block, its_port)
                if block is None or not block.join(its_port, self, port):
                    self._publishes.add(port)

    def _check_connection(self, port: str, block: "Block", its_port: str) -> None:
        kind = self._gives[port]
        fitting = [name for name, kinds in block.takes.items() if _is_one_of(kind, kinds)]
        if its_port in block.takes and its_port not in fitting:
            given = kind if isinstance(kind, str) else kind.holds
            wanted = " or ".join(other.holds for other in block.takes[its_port])
            remedy = f"; they belong on port `{fitting[-1]}`" if fitting else ""
            raise ValueError(
                f"its port `{port}` gives {given}, but port `{its_port}` of {block.name()} "
                f"takes {wanted}{remedy}"
            )
        wiring.check_reports(self, block, its_port)

    def join(self, port: str, sender: "Block", its_port: str) -> bool:
        """Be called directly by `sender` in this run; or return False, to be sent PDUs."""
        return False

    def add_receiver(self, port: str, sink: "ReportSink", its_port: str) -> None:
        self._receivers[port].append((sink, its_port))

    def sends_to(self, sink: "Block", its_port: str) -> bool:
        return any((sink, its_port) in receivers for receivers in self._receivers.values())

    def sends_to_port(self, its_port: str) -> bool:
        return any(port == its_port for receivers in self._receivers.values() for _, port in receivers)

    def is_connected(self, port: str) -> bool:
        return bool(self._receivers[port]) or port in self._publishes

    def send(self, port: str, report: Report) -> None:
        for sink, sink_port in self._receivers[port]:
            sink.deliver(sink_port, report)
        if port in self._publishes:
            key, publish = pmt.intern(port), self.message_port_pub
            for pdu in to_pdus(report, self.alias()):
                publish(key, pdu)

    def has_failed(self) -> bool:
        """Whether this block has an error, or one that it reports to."""
        return bool(self.error) or any(
            sink.has_failed() for sinks in self._receivers.values() for sink, _ in sinks
        )

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return DONE if self.has_failed() else int(self.guarded(self.stream, inputs, outputs))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def begin(self) -> None:
        """Called before each run. `stopped` and `ended` still describe the run before."""

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Consume some input; return the number of samples written, or DONE."""
        return DONE

    def finish(self) -> None:
        """Called after each run. Any of them may be the last, so leave everything whole."""


def _is_one_of(kind: Kind, kinds: tuple[type[Report], ...]) -> bool:
    return not isinstance(kind, str) and issubclass(kind, kinds)


class QueueBlock(Block):
    """A block that makes its output in pieces of any size, and writes them as the buffer allows."""

    queued = np.empty((1, 0), np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.queued.size else 1] * ninputs

    def drain(self, outputs: list[np.ndarray]) -> int:
        count = min(self.queued.shape[1], *map(len, outputs))
        for output, row in zip(outputs, self.queued, strict=False):
            output[:count] = row[:count]
        self.queued = self.queued[:, count:]
        return count
