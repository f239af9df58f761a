import warnings
from typing import Any

import pmt

from .runtime.block import Block

_PORT, _EVENTS = pmt.intern("async_msgs"), pmt.intern("event_code")


class underflow_counter(Block):
    """Counts what a USRP sink reports on its port `async_msgs`, and warns of the first fault.

    Attributes:
        underflows: the times that the radio ran out of samples.
        late_packets: reports of packets that came after their time.
        lost_packets: reports of packets that never came.
    """

    def __init__(self) -> None:
        self.underflows = self.late_packets = self.lost_packets = 0
        super().__init__("underflow_counter")
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self.on_message)

    def on_message(self, message: Any) -> None:
        self.guarded(self._count, message)

    def _count(self, message: Any) -> None:
        before = self.underflows + self.late_packets + self.lost_packets
        events = str(pmt.dict_ref(pmt.cdr(message), _EVENTS, pmt.PMT_NIL))
        self.underflows += "underflow" in events
        self.late_packets += "time_error" in events
        self.lost_packets += "seq_error" in events
        if not before and self.underflows + self.late_packets + self.lost_packets:
            warnings.warn("the radio is not getting its samples in time: lower the sample rate", stacklevel=1)
