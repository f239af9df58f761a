"""Tag keys, and reports as PDUs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ..link.report import Report

FRAME = pmt.intern("irs_frame")
THETA = pmt.intern("irs_theta")
SENDER = pmt.intern("sender")


def complex_vector(values: np.ndarray) -> Any:
    return pmt.init_c32vector(values.size, values.ravel().tolist())


def read_theta(value: Any, num_subsurfaces: int) -> np.ndarray:
    """Return the θ in a c32vector, or in a PDU that holds one."""
    vector = pmt.cdr(value) if pmt.is_pair(value) else value
    if not pmt.is_c32vector(vector) or pmt.length(vector) != num_subsurfaces:
        raise ValueError(f"theta={str(value)[:60]}: use a c32vector of {num_subsurfaces} entries")
    return np.array(pmt.c32vector_elements(vector), np.complex64)


def to_pdus(report: Report, sender: str) -> Iterator[Any]:
    """Yield a PDU for each frame: the flattened channels, with everything else as metadata."""
    for row, channels in enumerate(report["channels"]):
        meta = {name: values[row].tolist() for name, values in report.items() if name != "channels"}
        meta |= {"shape": list(channels.shape), "sender": sender}
        yield pmt.cons(pmt.to_pmt(meta), complex_vector(channels))


def from_pdu(pdu: Any) -> Report:
    meta = pmt.to_python(pmt.car(pdu)) if pmt.is_pair(pdu) else None
    if not isinstance(meta, dict) or not {"shape", "frame"} <= meta.keys():
        raise ValueError("a message is not a PDU of channels: connect an estimator or the emulator")
    channels = np.array(pmt.c32vector_elements(pmt.cdr(pdu)), np.complex64).reshape(1, *meta.pop("shape"))
    meta.pop("sender", None)
    return {**{name: np.array([value]) for name, value in meta.items()}, "channels": channels}
