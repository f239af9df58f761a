"""The paper's statistical channel."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..numerics import complex_normal, from_db
from ..training.design import TrainingDesign, as_design

_PAGE_VALUES = 1 << 17
MAX_CHANNEL_VALUES = 1 << 28


@dataclass(frozen=True)
class ChannelModel:
    """Rayleigh direct and IRS–AP links, Rician user–IRS links, and distance-dependent path loss.

    Args:
        user_taps: L2, taps of each user–IRS link. The first is line of sight.
        irs_taps: L1, taps of the IRS–AP link; by default all that fit in the design's L.
        direct_taps: taps of each user–AP link; by default L.
        rician_db: κ, line-of-sight over scattered power of a user–IRS link with several taps.
        decay: tap l has power proportional to exp(−l / decay).
        num_elements: elements of the whole surface; by default 16 for each sub-surface.
        user_distance, irs_distance: metres from the surface to the users' semicircle, and to the AP.
        user_exponent, irs_exponent, direct_exponent, reference_loss_db: path loss, and its value at 1 m.
        user_gain_db: extra gain of each user, which the SNR does not count.
        coherence_frames: frames between independent draws; 0 for one draw that lasts.
        normalize: scale the channels so that E‖Qθ + d‖² = 1, as a receiver's gain would.
    """

    user_taps: int = 1
    irs_taps: int | None = None
    direct_taps: int | None = None
    rician_db: float = 4.5
    decay: float = 2.0
    num_elements: int | None = None
    user_distance: float = 1.5
    irs_distance: float = 50.0
    user_exponent: float = 2.2
    irs_exponent: float = 2.4
    direct_exponent: float = 3.5
    reference_loss_db: float = -30.0
    user_gain_db: float | tuple[float, ...] = 0.0
    coherence_frames: int = 1
    normalize: bool = False

    def __post_init__(self) -> None:
        for name, most in (("irs_taps", 1024), ("direct_taps", 1024), ("num_elements", 1 << 20)):
            if getattr(self, name) is not None:
                checks.settle(self, **{name: checks.integer(name, getattr(self, name), 1, most)})
        for name in ("user_distance", "irs_distance", "decay"):
            checks.number(name, getattr(self, name), 0.01, 1e6)
        for name in ("user_exponent", "irs_exponent", "direct_exponent"):
            checks.number(name, getattr(self, name), 0, 10)
        checks.decibels("rician_db", self.rician_db)
        checks.number("reference_loss_db", self.reference_loss_db, -100, 0)
        checks.flag("normalize", self.normalize)
        checks.settle(
            self,
            user_taps=checks.integer("user_taps", self.user_taps, 1, 1024),
            coherence_frames=checks.integer("coherence_frames", self.coherence_frames, 0, 1 << 40),
            user_gain_db=checks.number_list("user_gain_db", self.user_gain_db, -300, 100),
        )

    def source(self, design: TrainingDesign, num_antennas: int = 1, seed: int = 0) -> "DrawnChannels":
        return DrawnChannels(self, as_design(design), checks.antennas(num_antennas), checks.seed(seed))

    def draw(self, design: TrainingDesign, count: int, num_antennas: int = 1, seed: int = 0) -> np.ndarray:
        """Return independent channels (count, K, L, M + 1); (count, antennas, ...) for several antennas."""
        source = self.source(design, num_antennas, seed)
        count = checks.integer("count", count, 1, MAX_CHANNEL_VALUES // int(np.prod(source.shape)))
        channels = source.realisations(np.arange(count))
        return channels[:, 0] if num_antennas == 1 else channels

    def noise_var(self, design: TrainingDesign, snr_db: float) -> float:
        """Return σ² for the paper's SNR, P E‖Qθ + d‖² / σ². The SNR per sample is N times lower."""
        return noise_for_snr(as_design(design), self.source(design).mean_gain, snr_db)


def noise_for_snr(design: TrainingDesign, mean_gain: float, snr_db: float) -> float:
    return design.power * mean_gain / from_db(checks.decibels("snr_db", snr_db))


def _profile(num_taps: int, decay: float) -> np.ndarray:
    powers = np.exp(-np.arange(num_taps) / decay)
    return powers / powers.sum()


class DrawnChannels:
    """A model's realisations for one design. Realisation i depends only on the seed and on i."""

    def __init__(self, model: ChannelModel, design: TrainingDesign, num_antennas: int, seed: int) -> None:
        users, taps, columns = design.channel_shape
        self._model, self._seed = model, seed
        self.coherence_frames = model.coherence_frames
        self._irs_taps = model.irs_taps or taps - model.user_taps + 1
        self._direct_taps = model.direct_taps or taps
        if self._irs_taps < 1 or max(self._irs_taps + model.user_taps - 1, self._direct_taps) > taps:
            raise ValueError(
                f"user_taps={model.user_taps}, irs_taps={model.irs_taps}, direct_taps={model.direct_taps}: "
                f"irs_taps + user_taps − 1 and direct_taps must not exceed num_taps={taps}"
            )
        self.shape = (num_antennas, users, taps, columns)
        if np.prod(self.shape) > MAX_CHANNEL_VALUES // 16:
            raise ValueError(
                f"a channel of shape {self.shape} is past the limit of {MAX_CHANNEL_VALUES // 16} taps"
            )
        self._page_len = int(np.clip(_PAGE_VALUES // np.prod(self.shape), 1, 250))
        self._page: tuple[Any, np.ndarray] = (None, np.empty(0))

        # The AP lies along the surface, and the users are evenly spaced on a semicircle in front of it.
        angles = np.pi * (np.arange(users) + 0.5) / users
        distances = np.abs(model.irs_distance - model.user_distance * np.exp(1j * angles))
        loss = from_db(model.reference_loss_db)
        element = (
            loss**2 * model.user_distance**-model.user_exponent * model.irs_distance**-model.irs_exponent
        )
        reflected = (model.num_elements or 16 * (columns - 1)) * element
        direct = loss * distances**-model.direct_exponent
        total = reflected + direct.mean()
        if not model.normalize and not 1e-24 < total < 1e12:
            raise ValueError(f"the path gain is {total:.1e}, beyond 32-bit samples: set normalize to true")
        self.mean_gain = 1.0 if model.normalize else float(total)
        extra = from_db(checks.per_user("user_gain_db", model.user_gain_db, users))  # type: ignore[arg-type]
        self._direct_power = direct * extra * self.mean_gain / total
        self._subsurface_power = reflected / (columns - 1) * extra * self.mean_gain / total

    def _draw_page(self, page: int, dtype: Any) -> np.ndarray:
        model, count = self._model, self._page_len
        antennas, users, taps, columns = self.shape
        rng, real = np.random.default_rng([self._seed, 0, page]), np.finfo(dtype).dtype
        common = complex_normal(rng, (count, antennas, 1, self._irs_taps, columns - 1))
        direct = complex_normal(rng, (count, antennas, users, self._direct_taps))
        padded = np.zeros((count, antennas, 1, taps, columns), dtype)
        padded[..., : self._irs_taps, 1:] = common
        padded.view(real)[..., : self._irs_taps, :] *= np.sqrt(
            _profile(self._irs_taps, model.decay), dtype=real
        )[:, None]

        link_shape = (count, 1, users, 1, columns - 1)
        scattered = 1 / (1 + from_db(model.rician_db)) if model.user_taps > 1 else 0.0
        angles = (2 * np.pi * rng.random(link_shape)).astype(np.float32)  # whose sines are much faster
        gains = np.sqrt(self._subsurface_power)[:, None, None]
        link = np.zeros((count, 1, users, 1, columns), dtype)
        sight = (np.sqrt(1 - scattered) * gains).astype(real)
        link.real[..., 1:], link.imag[..., 1:] = sight * np.cos(angles), sight * np.sin(angles)
        channels = link * padded
        for delay, share in enumerate(_profile(model.user_taps - 1, model.decay) if scattered else (), 1):
            link[..., 1:] = np.sqrt(scattered * share) * gains * complex_normal(rng, link_shape)
            channels[..., delay:, :] += link * padded[..., :-delay, :]
        powers = np.outer(self._direct_power, _profile(self._direct_taps, model.decay))
        channels[..., : self._direct_taps, 0] = direct * np.sqrt(powers)
        return channels

    def realisations(self, indices: np.ndarray, dtype: Any = complex) -> np.ndarray:
        """Return (len(indices), antennas, K, L, M + 1)."""
        channels = np.empty((len(indices), *self.shape), dtype)
        pages, rows = np.divmod(indices, self._page_len)
        # Indices mostly come in runs, which are copied as slices.
        edges = np.flatnonzero(np.diff(indices, prepend=-2, append=-2) != 1)
        edges = np.union1d(edges, np.flatnonzero(rows == 0)).tolist()
        for first, end in itertools.pairwise(edges):
            if self._page[0] != (pages[first], dtype):
                self._page = ((pages[first], dtype), self._draw_page(int(pages[first]), dtype))
            channels[first:end] = self._page[1][rows[first] : rows[first] + end - first]
        return channels
