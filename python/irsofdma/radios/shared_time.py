"""Giving every station's radio the same time."""

import time
from collections.abc import Callable
from typing import Any

from ..checks import RunError

# A pulse is named after the nearest second. Refusing one that is further than this from it means that two
# hosts can name it differently only if their clocks differ by 1 − 2 × 0.3 = 0.4 s.
_MOST_PULSE_OFFSET = 0.3
_PULSE_TIMEOUT, _LOCK_TIMEOUT, _POLL = 1.5, 5.0, 0.02
_ATTEMPTS = 3


def _wait_for(condition: Callable[[], bool], timeout: float, complaint: str) -> None:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            raise RunError(complaint)
        time.sleep(_POLL)


def wait_for_locks(usrp: Any) -> None:
    """UHD streams whether or not the references are locked."""
    clock, sensors = usrp.get_clock_source(0), usrp.get_mboard_sensor_names(0)
    if "gpsdo" in (clock, usrp.get_time_source(0)):
        if "gps_locked" not in sensors:
            raise RunError('the radio has no GPSDO: use cables, and the source "external"')
        _wait_for(
            lambda: usrp.get_mboard_sensor("gps_locked", 0).to_bool(),
            _LOCK_TIMEOUT,
            "the GPSDO has no fix: give its antenna a view of the sky, and try again in some minutes",
        )
    if clock != "internal" and "ref_locked" in sensors:
        _wait_for(
            lambda: usrp.get_mboard_sensor("ref_locked", 0).to_bool(),
            _LOCK_TIMEOUT,
            f"the radio does not lock to its {clock} reference: check the 10 MHz cable and clock_source",
        )


def _next_pulse(usrp: Any) -> None:
    last = usrp.get_time_last_pps().get_real_secs()
    _wait_for(
        lambda: usrp.get_time_last_pps().get_real_secs() != last,
        _PULSE_TIMEOUT,
        "the radio sees no pulse a second: check the PPS cable and time_source",
    )


def _second_of_last_pulse(usrp: Any, pulse_phase: float) -> int:
    if usrp.get_time_source(0) == "gpsdo":
        return int(usrp.get_mboard_sensor("gps_time", 0).to_int())
    last = usrp.get_time_last_pps().get_real_secs()
    came = time.time() - (usrp.get_time_now().get_real_secs() - last)
    second = round(came - pulse_phase)
    if abs(came - pulse_phase - second) > _MOST_PULSE_OFFSET:
        raise RunError(
            f"the pulse comes {came % 1:.2f} s after this host's second, not near {pulse_phase:g}, so "
            "stations could end a second apart: set the hosts' clocks by NTP, and if the pulse does not "
            f"follow UTC, give every station pulse_phase = {came % 1:.2f} (under [radio])"
        )
    return int(second)


def set_time(usrp: Any, uhd: Any, pulse_phase: float) -> None:
    """Set the radio to Unix time: on a pulse if it has a source of them, and then read it back."""
    if usrp.get_time_source(0) in ("internal", "none"):
        usrp.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        return
    _next_pulse(usrp)
    for _ in range(_ATTEMPTS):  # a host that stalls here misses the pulse that it meant
        usrp.set_time_next_pps(uhd.time_spec(float(_second_of_last_pulse(usrp, pulse_phase) + 1)))
        _next_pulse(usrp)
        if abs(_second_of_last_pulse(usrp, pulse_phase) - usrp.get_time_last_pps().get_real_secs()) < 1e-3:
            return
    raise RunError("the radio does not keep the time that it is given: check that the PPS is clean")
