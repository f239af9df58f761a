"""What all blocks share: failing safely, and lossless connections.

GNU Radio's message ports have no back-pressure and lose messages at the end of a run. So where a message
connection joins two of this module's blocks, the sender calls the receiver directly; other blocks get PDUs.
"""

import atexit
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...frame.format import FrameFormat
from ...frame.reports import Report
from .blas import ONE_THREAD
from .pdus import SENDER, from_pdu, to_pdus

BUFFER_ITEMS = 1 << 18
_BUFFER_SECONDS = 0.4  # the most that a buffer is made to hold, where the sample rate is known
DONE = -1  # gr.WORK_DONE itself hangs a Python block
LONGEST_WAIT = 0.1  # seconds for which a block may wait at a time, and so delay a stop

# GNU Radio crashes if Python drops a block that it still runs, so each is held here until it has stopped.
BLOCKS: list["Block"] = []
UNREPORTED: list["Block"] = []


@atexit.register
def _fail_at_exit() -> None:
    """Give exit status 1 to a script, such as GRC's, that never learnt of a block's failure."""
    if UNREPORTED:
        sys.stdout.flush()
        os._exit(1)


def user_buffer(frame: FrameFormat) -> int:
    """Return the items for one user's stream, so that many users' buffers stay within 64 MiB."""
    return min(8 * BUFFER_ITEMS, (1 << 23) // frame.design.num_users)


class Block(gr.basic_block):
    """A block whose errors end the stream. `error` is the first of them, or None."""

    def __init__(
        self, name: str, in_sig: Any = None, out_sig: Any = None, outputs: Sequence[str] = ()
    ) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None
        self.stopped = self.supervised = False
        self._receivers: dict[str, list[tuple[ReportSink, str]]] = {port: [] for port in outputs}
        self._publishes: set[str] = set()
        self._multiple = 1
        for port in outputs:
            self.message_port_register_out(pmt.intern(port))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for index in range(len(out_sig) if isinstance(out_sig, list) else 0):
            self.set_min_output_buffer(index, BUFFER_ITEMS)  # the form without a port logs to standard output
        BLOCKS[:] = [block for block in BLOCKS if not block.stopped] + [self]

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
                UNREPORTED.append(self)
                if not self.supervised:
                    print(f"{self.name()} failed: {error}", file=sys.stderr, flush=True)
            return DONE

    def join(self, port: str, block: "Block", its_port: str) -> bool:
        """Connect directly to one of this module's blocks, if it allows that."""
        if not isinstance(block, ReportSink):
            return False
        block.senders[self.alias()] = True
        self._receivers[port].append((block, its_port))
        return True

    def start(self) -> bool:
        self.stopped = False
        self.set_output_multiple(1)
        ONE_THREAD.hold(self)
        ours = {block.alias(): block for block in BLOCKS}
        self._publishes.clear()
        for port, receivers in self._receivers.items():
            receivers.clear()
            subscribers = self.message_subscribers(pmt.intern(port))
            for index in range(pmt.length(subscribers)):
                target = pmt.nth(index, subscribers)
                block = ours.get(str(pmt.car(target)))
                if block is None or not self.join(port, block, str(pmt.cdr(target))):
                    self._publishes.add(port)
        return True

    def stop(self) -> bool:
        self.guarded(self.finish)
        for receivers in self._receivers.values():
            for sink, _ in receivers:
                sink.sender_stopped(self.alias())
        self.set_output_multiple(self._multiple)
        ONE_THREAD.release(self)
        self.stopped = True
        return True

    def is_connected(self, port: str) -> bool:
        return bool(self._receivers[port]) or port in self._publishes

    def send(self, port: str, report: Report) -> None:
        for sink, sink_port in self._receivers[port]:
            sink.deliver(sink_port, report)
        if port in self._publishes:
            key = pmt.intern(port)
            for pdu in to_pdus(report, self.alias()):
                self.message_port_pub(key, pdu)

    def has_failed(self) -> bool:
        """Whether this block has an error, or one that it reports to."""
        return bool(self.error) or any(
            sink.has_failed() for sinks in self._receivers.values() for sink, _ in sinks
        )

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return DONE if self.has_failed() else int(self.guarded(self.stream, inputs, outputs))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Consume some input; return the number of samples written, or DONE."""
        return DONE

    def finish(self) -> None:
        """Called when the stream has ended."""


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


class ReportSink(Block):
    """A block that takes reports on message ports, and finishes after the last of its senders."""

    def __init__(self, name: str, inputs: Sequence[str] = ("estimates",), **ports: Any) -> None:
        super().__init__(name, **ports)
        self.senders: dict[str, bool] = {}
        self.lock = threading.RLock()
        for port in inputs:
            # GNU Radio calls a handler by its name.
            def handler(pdu: Any, port: str = port) -> None:
                self.guarded(self._on_pdu, port, pdu)

            handler.__name__ = f"on_{port}"
            setattr(self, handler.__name__, handler)
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def _on_pdu(self, port: str, pdu: Any) -> None:
        meta = pmt.car(pdu) if pmt.is_pair(pdu) else pmt.PMT_NIL
        if not pmt.is_dict(meta) or str(pmt.dict_ref(meta, SENDER, pmt.PMT_NIL)) not in self.senders:
            self.deliver(port, from_pdu(pdu))

    def deliver(self, port: str, report: Report) -> None:
        with self.lock:
            if self.error is None:
                self.guarded(self.take, port, report)

    def sender_stopped(self, alias: str) -> None:
        with self.lock:
            if self.senders[alias]:
                self.senders[alias] = False
                if not any(self.senders.values()):
                    super().stop()

    def stop(self) -> bool:
        return True if self.senders else super().stop()

    def take(self, port: str, report: Report) -> None:
        """Handle a run of frames."""
