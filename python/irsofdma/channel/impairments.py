"""What real radios and surfaces add to the paper's model."""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any

from .. import checks
from .coupling import checked_level
from .plausibility import doubt


@dataclass(frozen=True)
class Impairments:
    """Radio and surface impairments. Frequencies are in subcarrier spacings and times in samples.

    Args:
        frequency_offset: the access point's, and so common to all users.
        user_offsets, user_delays: each user's own frequency offset and (fractional) delay.
        phase_noise: RMS change of each user's phase over one OFDM symbol, in radians.
        doppler: largest Doppler shift. Each direct tap and user–IRS link arrives from its own angle.
        clock_ppm: how much faster the access point samples than the users.
        start_offset: samples of noise before the first frame.
        dc_offset: added to every sample.
        adc_bits: round to this many bits and clip at ±1.
        surface_latency, surface_settling: samples until the surface starts to move, and then to arrive.
        lost_samples: [position, count] pairs of received samples to drop.
        mark_losses: tag each loss with `rx_time`, as a USRP does.
        rx_gain_db: the receiver's gain, before DC and the converter.
        coupling_db: the level of the products of neighbouring cells' reflections, over the linear term, such
            as −10; None for no coupling. The design needs a panel.
    """

    frequency_offset: float = 0.0
    user_offsets: Any = 0.0
    user_delays: Any = 0.0
    phase_noise: float = 0.0
    doppler: float = 0.0
    clock_ppm: float = 0.0
    start_offset: int = 0
    dc_offset: complex = 0j
    adc_bits: int | None = None
    surface_latency: int = 0
    surface_settling: int = 0
    lost_samples: Any = ()
    mark_losses: bool = True
    rx_gain_db: float = 0.0
    coupling_db: float | None = None

    def __post_init__(self) -> None:
        checks.number("frequency_offset", self.frequency_offset, -8, 8, "subcarrier spacings")
        checks.number("phase_noise", self.phase_noise, 0, 10, "radians")
        checks.number("doppler", self.doppler, 0, 0.5, "subcarrier spacings")
        checks.number("clock_ppm", self.clock_ppm, -1000, 1000)
        checks.number("rx_gain_db", self.rx_gain_db, -200, 200)
        checks.flag("mark_losses", self.mark_losses)
        dc_offset = checks.complex_array("dc_offset", self.dc_offset)
        if dc_offset.ndim:
            raise checks.refuse("dc_offset", self.dc_offset, 'use one number, such as "0.02-0.01j"')
        losses = checks.integer_array("lost_samples", self.lost_samples, 0, 1 << 53)
        if losses.size and (losses.ndim != 2 or losses.shape[1] != 2):
            raise checks.refuse("lost_samples", self.lost_samples, "use [position, count] pairs")
        spans = sorted((at, count) for at, count in losses.reshape(-1, 2).tolist() if count)
        if any(at + count > later for (at, count), (later, _) in itertools.pairwise(spans)):
            raise checks.refuse("lost_samples", self.lost_samples, "the losses must not overlap")
        checks.settle(
            self,
            user_offsets=checks.number_list("user_offsets", self.user_offsets, -8, 8, "subcarrier spacings"),
            user_delays=checks.number_list("user_delays", self.user_delays, 0, 256),
            start_offset=checks.integer("start_offset", self.start_offset, 0, 1 << 24),
            dc_offset=complex(dc_offset),
            adc_bits=None if self.adc_bits is None else checks.integer("adc_bits", self.adc_bits, 2, 24),
            surface_latency=checks.integer("surface_latency", self.surface_latency, 0, 1 << 24),
            surface_settling=checks.integer("surface_settling", self.surface_settling, 0, 1 << 16),
            lost_samples=tuple(spans),
            coupling_db=checked_level(self.coupling_db),
        )
        if self.phase_noise > 1:
            doubt("phase_noise", self.phase_noise, "it is in radians, and not in degrees")
        if 0 < max(self.user_delays, default=0) < 1e-4:
            doubt("user_delays", self.user_delays, "they are in samples, and not in seconds")
        if 0 < abs(self.clock_ppm) < 1e-3:
            doubt("clock_ppm", self.clock_ppm, "it is in parts per million, such as 20, and not a ratio")

    def warn_if_gain_is_scored(self, preamble: bool) -> None:
        if self.rx_gain_db and not preamble:
            warnings.warn(
                f"the estimates hold rx_gain_db={self.rx_gain_db:g}, and without a preamble the NMSE counts "
                "that as error: set frame.preamble = true, so that they are scored after their gain",
                stacklevel=1,
            )

    @property
    def needs_preamble(self) -> bool:
        """Whether frames leave the sample positions at which they were sent, and so must be found."""
        return bool(self.clock_ppm or self.start_offset or self.lost_samples or any(self.user_delays))
