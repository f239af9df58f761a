"""A surface, an access point and users at places in space."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..numerics import from_db
from ..training.design import TrainingDesign
from .cells import LIGHT_SPEED, Drop, PanelChannel, PanelSource, Paths
from .model import block_of

_STREAM = 12
_USER_HEIGHT, _ACCESS_POINT_HEIGHT = 1.5, 10.0
_STEEPEST = 0.8  # sine of the elevation of a drawn place, so that it stays in front of the surface
_FARTHEST = 1e6
Points = tuple[tuple[float, ...], ...]


def _points(name: str, value: Any) -> Points:
    points = np.atleast_2d(checks.numeric_array(name, value, "iuf"))
    if points.shape[1:] != (3,) or not points.size or not (np.abs(points) <= _FARTHEST).all():
        raise checks.refuse(name, value, f"give (x, y, z), or a list of them, within ±{_FARTHEST:g}")
    return tuple(map(tuple, points.astype(float).tolist()))


def _span(name: str, value: Any) -> tuple[float, float]:
    ends = checks.number_list(name, value, 0.01, _FARTHEST)
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise checks.refuse(name, value, "give one distance in metres, or (nearest, farthest)")
    return ends[0], ends[-1]


@dataclass(frozen=True, kw_only=True)
class GeometricChannel(PanelChannel):
    """Each link has a line of sight, a reflection from the ground and scatterers, as spherical waves.

    Places are (x, y, z) in metres, with the ground at z = 0. What is not given is drawn for each drop.
    `draw(design, count)` returns (count, K, L, M + 1) channels.

    Args:
        carrier: in hertz.
        surface_position, surface_azimuth_deg: the centre of the upright surface, and the direction that
            it faces, from x towards y.
        ap_position: the access point, whose antennas are half a wavelength apart on a level line that
            faces the surface; or a place for each antenna.
        ap_distance: the range of a drawn access point, which is 10 m up and 20° to 60° to either side.
        user_positions: a place for each user.
        user_distance: the range of drawn users, who are 1.5 m up and within 60° to either side.
        scatterers, scatterer_distance: how many each user and the access point have, and their range
            from the surface.
        scatter_db: the mean power of a link's scatterers together, over that of its line of sight.
        ground_reflection: the ground's amplitude coefficient; 0 for no ground.
        velocity, frame_time: (x, y, z) in metres a second, for all users or for each, and the seconds
            from one frame to the next. Users move in every frame, until the next drop.
        still_time: the seconds for which the users stand in each drop, before they move.
        irs_coherence_frames: frames between drops of the access point and its scatterers, 0 for ever; by
            default they are dropped with the users.
        panel: (rows, columns) of cells, for a design that has no panel; by default 16 × 16, or the smallest
            square that holds M.
        spacing: between cells, in wavelengths.
        scaling: "balanced" gives each user's direct link, and its link over a surface with random phases,
            the power 0.5 each. "physical" keeps the path loss.
        direct_blockage_db: loss of the whole direct link, for all users or for each.
        user_blockage_db: loss of a user's line of sight to the surface.
        phase_error_deg, dead_fraction: the cells' RMS phase error, and the share that reflect nothing.
        sample_rate: samples a second, which turn the paths' delays into taps.
        arrival: the tap at which each user's first path over the surface arrives; by default 2, or less
            if L < 5.
        coherence_frames: frames for which one draw lasts; 0 keeps the first.
    """

    carrier: float = 3.5e9
    surface_position: tuple[float, ...] = (0.0, 0.0, 3.0)
    surface_azimuth_deg: float = 0.0
    ap_position: Any = None
    ap_distance: float | tuple[float, float] = (40.0, 70.0)
    user_positions: Any = None
    user_distance: float | tuple[float, float] = (2.0, 5.0)
    scatterers: int = 3
    scatterer_distance: float | tuple[float, float] = (3.0, 15.0)
    scatter_db: float = -15.0
    ground_reflection: float = -0.3
    velocity: Any = None
    frame_time: float | None = None
    still_time: float = 0.0
    irs_coherence_frames: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        centre, *more = _points("surface_position", self.surface_position)
        if more:
            raise checks.refuse("surface_position", self.surface_position, "give one (x, y, z)")
        checks.settle(
            self,
            carrier=checks.number("carrier", self.carrier, 1e6, 1e13),
            surface_position=centre,
            surface_azimuth_deg=checks.number("surface_azimuth_deg", self.surface_azimuth_deg, -360, 360),
            scatterers=checks.integer("scatterers", self.scatterers, 0, 256),
            scatter_db=checks.number("scatter_db", self.scatter_db, -200, 100),
            ground_reflection=checks.number("ground_reflection", self.ground_reflection, -1, 1),
            still_time=checks.number("still_time", self.still_time, 0, 1e6),
        )
        for name in ("ap_distance", "user_distance", "scatterer_distance"):
            checks.settle(self, **{name: _span(name, getattr(self, name))})
        for name in ("ap_position", "user_positions", "velocity"):
            if getattr(self, name) is not None:
                checks.settle(self, **{name: _points(name, getattr(self, name))})
        for name in ("surface_position", "ap_position", "user_positions"):
            self._check_place(name, getattr(self, name))
        if self.frame_time is not None:
            checks.settle(self, frame_time=checks.number("frame_time", self.frame_time, 1e-12, 1e6))
        if self.still_time and not self.moving:
            raise checks.refuse("still_time", self.still_time, "give a velocity too, or leave it out")
        if self.moving and self.frame_time is None:
            raise ValueError("velocity needs frame_time: give the seconds from one frame to the next")
        if self.moving and self.coherence_frames == 1:
            raise ValueError(
                "coherence_frames=1 places the users anew in every frame, so velocity would do nothing: "
                "use the frames that a walk lasts, or 0 for one without end"
            )

    def _check_place(self, name: str, place: Any) -> None:
        if place is None:
            return
        if self.ground_reflection and np.min(np.atleast_2d(place)[:, 2]) <= 0:
            raise checks.refuse(name, place, "use a height z above the ground at 0, or ground_reflection=0")
        if name != "surface_position" and self.seen_from_surface(place)[:, 0].min() < 1e-6:
            raise checks.refuse(
                name,
                place,
                f"use places in front of the surface, which is at {self.surface_position} and faces "
                f"{self.surface_azimuth_deg:g}° from x towards y",
            )

    @property
    def moving(self) -> bool:
        return self.velocity is not None and bool(np.any(self.velocity))

    @property
    def evolves(self) -> bool:
        return self.moving or self.irs_apart

    @property
    def axes(self) -> np.ndarray:
        """The surface's normal, across and up, as rows."""
        angle = np.radians(self.surface_azimuth_deg)
        return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])

    def seen_from_surface(self, places: Any) -> np.ndarray:
        """Turn (..., 3) places into (normal, across, up) from the surface's centre."""
        return (np.array(places) - self.surface_position) @ self.axes.T

    def _fitted(self, design: TrainingDesign, num_antennas: int, seed: int) -> "GeometricSource":
        return GeometricSource(self, design, num_antennas, seed)


def _place(span: Any, fraction: np.ndarray, azimuth_deg: np.ndarray, rise: Any) -> np.ndarray:
    """Return (..., 3) points this fraction of the way through a range, `rise` above the surface's centre."""
    distance = span[0] + fraction * (span[1] - span[0])
    rise = np.clip(rise, -_STEEPEST * distance, _STEEPEST * distance)
    level, angle = np.sqrt(distance**2 - rise**2), np.radians(azimuth_deg)
    return np.stack([level * np.cos(angle), level * np.sin(angle), rise], axis=-1)


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.maximum(np.linalg.norm(vectors, axis=-1), 1e-3)


class GeometricSource(PanelSource):
    """Works in the surface's own axes. With moving users their draw is a frame, and otherwise a drop."""

    def __init__(self, model: GeometricChannel, design: TrainingDesign, num_antennas: int, seed: int) -> None:
        super().__init__(model, model.carrier, design, num_antennas, seed)
        users = design.num_users
        for name, counts, wanted in (
            ("ap_position", (1, num_antennas), f"one, or one for each of the {num_antennas} antennas"),
            ("user_positions", (users,), f"one for each of the {users} users"),
            ("velocity", (1, users), f"one, or one for each of the {users} users"),
        ):
            if getattr(model, name) is not None and len(getattr(model, name)) not in counts:
                raise ValueError(f"{name} has {len(getattr(model, name))} of (x, y, z): give {wanted}")
        self._model, self._height = model, model.surface_position[2]
        self._walk = model.coherence_frames if model.moving else 1
        self._stride = np.array(model.velocity) @ model.axes.T * model.frame_time if model.moving else 0.0
        if model.moving:
            self.coherence_frames = 1
        self.measure_gain()

    def _probe(self, index: int) -> np.ndarray:
        return self._realise(0, index * self._walk, index if self._walk else 0, True)[1]

    def _draws(self, index: int) -> tuple[int, int]:
        model = self._model
        return (index, block_of(index, model.jump_frames)) if model.moving else super()._draws(index)

    def _antennas(self, draws: np.ndarray) -> np.ndarray:
        model, count = self._model, self.shape[0]
        if model.ap_position is None:
            azimuth = np.copysign(20 + 40 * draws[1], draws[2] - 0.5)
            places = _place(model.ap_distance, draws[0], azimuth, _ACCESS_POINT_HEIGHT - self._height)[None]
        else:
            places = model.seen_from_surface(model.ap_position)
        if len(places) == count:
            return places
        sideways = np.array([-places[0, 1], places[0, 0], 0]) / np.hypot(*places[0, :2])
        return places + np.outer(np.arange(count) - (count - 1) / 2, sideways) * self._wavelength / 2

    def _link(self, start: np.ndarray, end: np.ndarray, scatterers: np.ndarray, draws: np.ndarray) -> Paths:
        """Return the paths between (..., 3) places. `draws` are (..., scatterers, 2), uniform."""
        model = self._model
        start, end = np.broadcast_arrays(start[..., None, :], end[..., None, :])
        image = end * (1, 1, -1) - (0, 0, 2 * self._height)
        scatterers = np.broadcast_to(scatterers, (*end.shape[:-2], model.scatterers, 3))
        origin = np.concatenate([end, image, scatterers], axis=-2)
        length = _length(origin - start)
        length[..., 2:] += _length(end - scatterers)
        power = from_db(model.scatter_db) / max(model.scatterers, 1) * -np.log1p(-draws[..., 0])
        scattered = np.sqrt(power) * np.exp(2j * np.pi * draws[..., 1]) / length[..., :1]
        size = np.concatenate([(1, model.ground_reflection) / length[..., :2], scattered], axis=-1)
        gain = self._wavelength / (4 * np.pi) * size * np.exp(-2j * np.pi * length / self._wavelength)
        return Paths(gain, length / LIGHT_SPEED, origin)

    def _drop(self, seed: int, index: int, irs_index: int) -> Drop:
        model = self._model
        number, frames = divmod(index, self._walk) if self._walk else (0, index)
        # One row for the access point and one for each user, so that a further user changes no other.
        rows = 1 + self.shape[1]
        own = np.random.default_rng([seed, _STREAM, number, 0]).random((rows, 3))
        draws = np.random.default_rng([seed, _STREAM, number, 1]).random((rows, model.scatterers, 7))
        if irs_index != number:
            own[0] = np.random.default_rng([seed, _STREAM, irs_index, 0]).random(3)
            draws[0] = np.random.default_rng([seed, _STREAM, irs_index, 1]).random(draws.shape[1:])
        antennas = self._antennas(own[0])
        if model.user_positions is None:
            users = _place(
                model.user_distance, own[1:, 0], 120 * own[1:, 1] - 60, _USER_HEIGHT - self._height
            )
        else:
            users = model.seen_from_surface(model.user_positions)
        users = users + max(frames - model.still_time / (model.frame_time or 1), 0) * self._stride
        rise = 2 * self._height * draws[..., 2] - self._height
        scatterers = _place(model.scatterer_distance, draws[..., 0], 160 * draws[..., 1] - 80, rise)
        return Drop(
            self._link(np.zeros(3), antennas, scatterers[0], draws[0, :, 3:5]),
            self._link(np.zeros(3), users, scatterers[1:], draws[1:, :, 3:5]),
            self._link(antennas[:, None], users, scatterers[1:], draws[1:, :, 5:]),
        )
