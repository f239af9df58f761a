"""Where a flowgraph's samples come from and go to: a USRP, ZeroMQ or a file."""

import math
import re
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..blocks.base import DONE, QueueBlock, gr
from ..blocks.sigmf_recorder import sigmf_recorder
from ..checks import RunError, counted
from ..files.recordings import Recording
from ..scenarios.recorded import check_frame
from ..scenarios.scenario import Scenario
from .parts import Port

START_LEAD = 2.0  # seconds between setting a radio up and its first sample
_PULSE_TIMEOUT = 1.5


def is_radio(addresses: Sequence[str]) -> bool:
    return len(addresses) == 1 and addresses[0].lower().startswith("uhd:")


def is_socket(address: str) -> bool:
    return address.startswith(("tcp://", "ipc://"))


def _set_time(usrp: Any, uhd: Any, by_pulse: bool) -> None:
    """Set the radio to Unix time; by a shared pulse, radios whose hosts agree to 0.4 s agree exactly."""
    if not by_pulse:
        usrp.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        return
    last, deadline = usrp.get_time_last_pps().get_real_secs(), time.monotonic() + _PULSE_TIMEOUT
    while usrp.get_time_last_pps().get_real_secs() == last:
        if time.monotonic() > deadline:
            raise RunError("the radio sees no pulse a second: check the PPS cable and [radio] time_source")
        time.sleep(0.02)
    usrp.set_time_next_pps(uhd.time_spec(float(round(time.time()) + 1)))
    time.sleep(1.1)


def _usrp(scenario: Scenario, address: str, side: str, channels: int) -> tuple[Any, tuple[int, float]]:
    """Return a stock UHD block that is set up, and a time at which a frame starts."""
    from gnuradio import uhd

    radio, rate, arguments = scenario.radio, scenario.frame.rate(), address[4:].strip()
    if "=" not in arguments:
        raise ValueError(f"'{address}': name the device, as in uhd:serial=… or uhd:addr=…")
    if radio.frequency is None:
        raise ValueError("a radio needs a frequency: give it under [radio], or by --set radio.frequency=HZ")
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    try:
        usrp = uhd.usrp_sink(arguments, stream, "") if side == "tx" else uhd.usrp_source(arguments, stream)
        usrp.set_clock_source(radio.clock_source, uhd.ALL_MBOARDS)
        usrp.set_time_source(radio.time_source, uhd.ALL_MBOARDS)
        usrp.set_samp_rate(rate)
        for channel in range(channels):
            usrp.set_center_freq(uhd.tune_request(radio.frequency, radio.lo_offset), channel)
            usrp.set_gain(getattr(radio, f"{side}_gain"), channel)
            if antenna := getattr(radio, f"{side}_antenna"):
                usrp.set_antenna(antenna, channel)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RunError(f"cannot set up the radio '{arguments}': {error}") from None
    if not math.isclose(usrp.get_samp_rate(), rate, rel_tol=1e-6):
        raise RunError(
            f"the radio gives {usrp.get_samp_rate():g} samples a second, not {rate:g}: use that rate"
        )
    _set_time(usrp, uhd, radio.time_source != "internal")
    start = scenario.frame.next_start(usrp.get_time_now().get_real_secs() + START_LEAD)
    if side == "rx":
        usrp.set_start_time(uhd.time_spec(*start))
    return usrp, start


class _FileSource(QueueBlock):
    def __init__(self, scenario: Scenario, name: str) -> None:
        recording = Recording(name)
        check_frame(scenario, recording)
        if recording.num_antennas > 1:
            raise ValueError(f"'{name}' holds several antennas: use `irsofdma estimate`")
        super().__init__("file_source", None, [np.complex64])
        self._chunks = recording.chunks()
        self.path, self.samples = recording.path, recording.num_samples()

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.queued.size:
            self.queued = next(self._chunks, self.queued)
        return self.drain(outputs) if self.queued.size else DONE


def _socket(kind: str, address: str) -> Any:
    from gnuradio import zeromq

    try:
        return getattr(zeromq, kind)(gr.sizeof_gr_complex, 1, address, 100, True, 16)
    except RuntimeError as error:
        raise ValueError(f"cannot use '{address}': {error}") from None


def _check(addresses: Sequence[str], count: int) -> None:
    if len(addresses) != count:
        raise ValueError(
            f"{counted(count, 'stream')} to carry: give an address for each, not {len(addresses)}, "
            "or one uhd:ARGS for all"
        )
    for address in addresses:
        if address.startswith("tcp://") and not re.search(r":\d+$", address):
            raise ValueError(f"cannot use '{address}': write tcp://HOST:PORT")
        if not is_socket(address) and re.fullmatch(r"(localhost|[\d.*]+):\d+|\w+://.*|(?i:uhd):.*", address):
            raise ValueError(f"cannot use '{address}': write tcp://HOST:PORT, a file, or one uhd:ARGS alone")


def open_sources(scenario: Scenario, addresses: Sequence[str], count: int) -> tuple[list[Port], Any]:
    """Return `count` ports, and for a radio the time at which it starts."""
    if is_radio(addresses):
        usrp, start = _usrp(scenario, addresses[0], "rx", count)
        return [(usrp, channel) for channel in range(count)], start
    _check(addresses, count)
    sources = [_socket("pull_source", a) if is_socket(a) else _FileSource(scenario, a) for a in addresses]
    files = sorted((source.samples, source.path) for source in sources if isinstance(source, _FileSource))
    if files and not files[0][0]:
        raise RunError(f"'{files[0][1]}' holds no samples")
    if files and files[0][0] < files[-1][0]:
        warnings.warn(f"'{files[0][1]}' is shorter than '{files[-1][1]}', and ends the run", stacklevel=2)
    return [(source, 0) for source in sources], None


def open_sinks(scenario: Scenario, addresses: Sequence[str], count: int) -> tuple[list[Port], Any]:
    """Return `count` ports, and for a radio the time at which to start."""
    if is_radio(addresses):
        if (peak := scenario.frame.largest_magnitude()) > 1:
            raise ValueError(f"the frame peaks at {peak:.2f}, and a radio clips at 1: set [frame] peak = 0.5")
        usrp, start = _usrp(scenario, addresses[0], "tx", count)
        return [(usrp, channel) for channel in range(count)], start
    _check(addresses, count)
    return [
        (_socket("push_sink", a) if is_socket(a) else sigmf_recorder(scenario.frame, a), 0) for a in addresses
    ], None
