"""Stand-ins for gr-uhd's blocks that accept only the real blocks' methods, and open no device."""

import time

import numpy as np
import pmt
from gnuradio import gr, uhd

MADE = []
_REAL = {"tx": uhd.uhd_python.usrp_sink, "rx": uhd.uhd_python.usrp_source}


class Usrp(gr.basic_block):
    """A sink keeps its tags and ends after `samples`; a source plays `samples`, and ends when told."""

    samples = np.zeros(100_000, np.complex64)

    def __init__(self, side, arguments, stream):
        ports = [np.complex64] * len(stream.channels)
        self.side, self.arguments, self.calls, self.tags, self.commands = side, arguments, {}, [], []
        self.offset, self.played = -time.time(), 0
        super().__init__(f"usrp_{side}", ports * (side == "tx"), ports * (side == "rx"))
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.on_command)
        MADE.append(self)

    def __getattr__(self, name):
        if name.startswith("set_") and hasattr(_REAL[self.side], name) and not hasattr(gr.block, name):
            return lambda *arguments: self.calls.update({name: arguments})
        return super().__getattr__(name)

    def ends(self):
        return True

    def on_command(self, message):
        self.commands.append(message)

    def get_samp_rate(self):
        return self.calls["set_samp_rate"][0]

    def get_time_now(self):
        if "set_time_now" in self.calls or "set_time_next_pps" in self.calls:
            self.offset = 0
        return uhd.time_spec(time.time() + self.offset)

    def get_time_last_pps(self):
        return uhd.time_spec(float(int(10 * time.time())))

    def forecast(self, noutput_items, ninputs):
        return [1] * ninputs

    def general_work(self, inputs, outputs):
        count = min(*map(len, [*inputs, *outputs]), len(self.samples) - self.played)
        if not count:
            time.sleep(0.01)
            return -1 if self.ends() else 0
        if outputs and not self.played and "set_start_time" in self.calls:
            start = self.calls["set_start_time"][0]
            value = pmt.make_tuple(
                pmt.from_uint64(start.get_full_secs()), pmt.from_double(start.get_frac_secs())
            )
            self.add_item_tag(0, 0, pmt.intern("rx_time"), value)
        for output in outputs:
            output[:count] = self.samples[self.played : self.played + count]
        self.tags += self.get_tags_in_window(0, 0, count) if inputs else []
        self.played += count
        self.consume_each(count)
        return count


def install(set_attribute=setattr):
    MADE.clear()
    set_attribute(uhd, "usrp_sink", lambda arguments, stream, tag: Usrp("tx", arguments, stream))
    set_attribute(uhd, "usrp_source", lambda arguments, stream: Usrp("rx", arguments, stream))
