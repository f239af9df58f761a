"""Saying why preambles arrive but no valid frame, and what a design cannot tell."""

import warnings

import numpy as np

from ..frame.format import FrameFormat
from ..sync.preamble_detector import FrameSearch

_SIGHTINGS = 3  # of a fault, before it is named while the stream still runs


def warn_without_guard(frame: FrameFormat) -> None:
    """Only empty carriers tell offsets apart that differ by N / cp_len, and a wrong one leaves no trace."""
    design = frame.design
    if len(design.bins) == design.fft_len:
        limit = design.fft_len / (2 * design.cp_len) if design.cp_len else 0.5
        warnings.warn(
            f"no carrier is empty, so a frequency offset beyond ±{limit:.3g} subcarriers passes for a "
            "smaller one, and gives wrong frames that look valid; leave the outer carriers out of "
            "occupied_carriers, or give all radios one frequency reference",
            stacklevel=4,
        )


class Diagnosis:
    """Warns once, and only while no frame has been valid."""

    def __init__(self, frame: FrameFormat) -> None:
        self._frame, self._pending = frame, True
        self._mirrored = 0
        self._offsets: list[float] = []

    def note(self, search: FrameSearch, any_valid: bool, at_end: bool = False) -> None:
        """Take over what `search` has seen since the last call."""
        mirrored, offsets = search.confirmation.oddities()
        self._pending &= not any_valid
        if not self._pending:
            return
        self._mirrored, self._offsets = self._mirrored + mirrored, self._offsets + offsets
        if max(self._mirrored, len(self._offsets)) < (1 if at_end else _SIGHTINGS):
            return
        self._pending = False
        if self._mirrored > len(self._offsets):
            cause = "mirrored: I and Q are swapped, or Q has the wrong sign. Conjugate the samples"
        else:
            limit = search.confirmation.offset_limit
            offset, rate = float(np.median(self._offsets)), self._frame.sample_rate
            hertz = f" ({offset * rate / self._frame.design.fft_len:+.3g} Hz)" if rate else ""
            cause = (
                f"with a frequency offset of about {offset:+.0f} subcarriers{hertz}, and the band leaves the "
                f"sample rate beyond ±{limit:g}. Retune, share a reference, or sample faster"
            )
        warnings.warn(f"preambles arrive, but {cause}", stacklevel=2)
