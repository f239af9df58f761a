"""Setting a USRP up."""

import math
import time
from typing import Any

from ..checks import RunError
from ..scenarios.scenario import Scenario

START_LEAD = 2.0  # seconds between setting a radio up and its first sample
_PULSE_TIMEOUT = 1.5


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


def open_usrp(scenario: Scenario, address: str, side: str, channels: int) -> tuple[Any, tuple[int, float]]:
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
