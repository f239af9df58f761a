"""A surface, an access point and users at places in space."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..numerics import from_db
from ..training.design import TrainingDesign
from .cells import LIGHT_SPEED, Drop, PanelChannel, PanelSource, Paths
from .model import block_of
from .plausibility import doubt, doubt_radians
from .room import CLEARANCE, Room

_STREAM = 12
_USER_HEIGHT, _ACCESS_POINT_HEIGHT = 1.5, 10.0
_STEEPEST = 0.8  # sine of the elevation of a drawn place, so that it stays in front of the surface
_FARTHEST = 1e6
_HIGHEST, _FASTEST = 100, 100  # a table's height and a slow walk, if given in centimetres
_LONGEST_STEP = 1.0  # metres a frame: a walk, with a frame_time of 1 given in milliseconds
_ROUNDING = 1e-9  # metres by which a surface on a wall may seem to be behind it
_TRIES, _LEAST_HITS = 4096, 8  # of drawn places, how many must fall inside a room
_OUTDOORS = {
    "surface_position": (0.0, 0.0, 3.0),
    "ap_distance": (40.0, 70.0),
    "user_distance": (2.0, 5.0),
    "scatterers": 3,
    "scatterer_distance": (3.0, 15.0),
    "scatter_db": -15.0,
    "ground_reflection": -0.3,
}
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
    `draw(design, count)` returns (count, K, L, M + 1) channels. The manual's page on physical channels lists
    the defaults, which differ between the open air and a room.

    Args:
        carrier: in hertz.
        room: (x, y, z), the size of a room that has a corner at (0, 0, 0); None for the open air. By default
            the surface hangs in the middle of the wall behind it. All other places are drawn inside, at
            heights that suit the room, and walking users turn before the walls.
        wall_reflection, wall_order: the amplitude coefficient of a room's walls and ceiling, and the most
            reflections on one path.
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
        ground_reflection: the ground's amplitude coefficient; 0 for no ground. In a room it is the floor's,
            and by default that of the walls.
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
    room: tuple[float, ...] | None = None
    wall_reflection: float | None = None
    wall_order: int | None = None
    surface_position: Any = None
    surface_azimuth_deg: float = 0.0
    ap_position: Any = None
    ap_distance: Any = None
    user_positions: Any = None
    user_distance: Any = None
    scatterers: Any = None
    scatterer_distance: Any = None
    scatter_db: Any = None
    ground_reflection: Any = None
    velocity: Any = None
    frame_time: float | None = None
    still_time: float = 0.0
    irs_coherence_frames: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        azimuth = checks.number("surface_azimuth_deg", self.surface_azimuth_deg, -360, 360)
        checks.settle(self, surface_azimuth_deg=azimuth)
        for name in ("wall_reflection", "wall_order"):
            if self.room is None and getattr(self, name) is not None:
                raise checks.refuse(name, getattr(self, name), "there are no walls; give room=(x, y, z) too")
        self._default(**(_OUTDOORS if self.room is None else self._settle_room()))
        centre, *more = _points("surface_position", self.surface_position)
        if more:
            raise checks.refuse("surface_position", self.surface_position, "give one (x, y, z)")
        checks.settle(
            self,
            carrier=checks.number("carrier", self.carrier, 1e6, 1e13, "hertz"),
            surface_position=centre,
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
        self._doubt_units()

    def _doubt_units(self) -> None:
        doubt_radians("surface_azimuth_deg", self.surface_azimuth_deg)
        for name in ("room", "surface_position", "user_positions"):
            if (places := getattr(self, name)) is not None and np.atleast_2d(places)[:, 2].min() >= _HIGHEST:
                doubt(name, places, f"lengths are in metres, and this is {_HIGHEST} m high or more")
        if self.moving and self.frame_time:
            speed = np.linalg.norm(self.velocity, axis=-1).max()
            if speed >= _FASTEST:
                doubt("velocity", self.velocity, "it is in metres a second")
            elif (step := speed * self.frame_time) > _LONGEST_STEP:
                doubt(
                    "frame_time", self.frame_time, f"it is in seconds, and a user moves {step:.3g} m a frame"
                )

    def _default(self, **values: Any) -> None:
        checks.settle(self, **{name: value for name, value in values.items() if getattr(self, name) is None})

    def _settle_room(self) -> dict[str, Any]:
        """Check the room's own arguments, and return the defaults of the others."""
        size = np.array(checks.number_list("room", self.room, 1, 1000))
        if len(size) != 3:
            raise checks.refuse("room", self.room, "give its size as (x, y, z) in metres")
        self._default(wall_reflection=-0.45, wall_order=3)
        checks.settle(
            self,
            room=tuple(size.tolist()),
            wall_reflection=checks.number("wall_reflection", self.wall_reflection, -1, 1),
            wall_order=checks.integer("wall_order", self.wall_order, 0, 6),
        )
        facing = self.axes[0].round()
        facing[1] *= 1 - abs(facing[0])  # halfway between two walls, take the one across x
        depth = float(size @ np.abs(facing))
        return {
            "surface_position": size / 2 * (1 - facing),
            "ap_distance": (0.4 * depth, depth),
            "user_distance": (0.25 * depth, depth),
            "scatterers": 20,
            "scatterer_distance": (0.125 * depth, depth),
            "scatter_db": -6.0,
            "ground_reflection": self.wall_reflection,
        }

    @cached_property
    def _walls(self) -> Room | None:
        if self.room is None:
            return None
        return Room(self.room, self.wall_reflection or 0.0, self.ground_reflection, self.wall_order or 0)

    def _check_inside(self, name: str, place: Any, walls: Room) -> None:
        least = -_ROUNDING if name == "surface_position" else _ROUNDING
        if walls.clearance(place).min() < least:
            raise checks.refuse(name, place, f"use places inside the room, from (0, 0, 0) to {self.room}")
        if walls.clearance(self.surface_position + CLEARANCE * self.axes[0]) < -_ROUNDING:
            raise checks.refuse(
                "surface_azimuth_deg",
                self.surface_azimuth_deg,
                f"the surface at {self.surface_position} faces a wall; turn it towards the room",
            )

    def _check_place(self, name: str, place: Any) -> None:
        if place is None:
            return
        if self._walls:
            self._check_inside(name, place, self._walls)
        elif self.ground_reflection and np.min(np.atleast_2d(place)[:, 2]) <= 0:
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

    def _in_world(self, places: np.ndarray) -> np.ndarray:
        """Undo `seen_from_surface`."""
        return places @ self.axes + self.surface_position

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
        self._walls = model._walls
        if self._walls:
            self._check_fit(self._walls)
        self.measure_gain()

    def _check_fit(self, walls: Room) -> None:
        """Refuse a panel, antennas or ranges that the room cannot hold."""
        model = self._model
        cells = np.stack([np.zeros_like(self._up), self._across, self._up], axis=-1)
        if walls.clearance(model._in_world(cells)).min() < -_ROUNDING:
            raise checks.refuse(
                "surface_position",
                model.surface_position,
                f"the panel is {np.ptp(self._across):.2f} m wide and {np.ptp(self._up):.2f} m high, and "
                f"reaches out of the room {model.room}; move it, or turn it with surface_azimuth_deg",
            )
        if model.ap_position:
            antennas = self._antennas(model.seen_from_surface(model.ap_position))
            if walls.clearance(model._in_world(antennas)).min() <= 0:
                raise checks.refuse(
                    "ap_position", model.ap_position, "its antennas reach out of the room; move it inwards"
                )
        for name, drawn in (
            ("ap_distance", model.ap_position is None),
            ("user_distance", model.user_positions is None),
            ("scatterer_distance", model.scatterers > 0),
        ):
            if drawn and len(self._hits(walls, name, np.random.default_rng(0), _TRIES)) < _LEAST_HITS:
                raise checks.refuse(
                    name,
                    getattr(model, name),
                    f"the room {model.room} has hardly a place at that range in front of the surface; "
                    "give another range in metres",
                )

    def _hits(self, walls: Room, name: str, rng: np.random.Generator, tries: int) -> np.ndarray:
        """Draw places within the range of this name, and return those that are clear of the walls."""
        ceiling, draws = walls.size[2], rng.random((3, tries))
        height, widest_deg, half_width = {
            "ap_distance": (0.7 * ceiling, 60, (self.shape[0] - 1) * self._wavelength / 4),
            "user_distance": (min(_USER_HEIGHT, 0.4 * ceiling), 60, 0),
            "scatterer_distance": (0.7 * ceiling * draws[2], 80, 0),
        }[name]
        places = _place(
            getattr(self._model, name), draws[0], widest_deg * (2 * draws[1] - 1), height - self._height
        )
        return places[walls.clearance(self._model._in_world(places), half_width) >= CLEARANCE]

    def _inside(self, walls: Room, name: str, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return (count, 3) drawn places. `_check_fit` has made sure that the search ends."""
        places = np.empty((0, 3))
        while len(places) < count:
            places = np.concatenate([places, self._hits(walls, name, rng, 64)])
        return places[:count]

    def _probe(self, index: int) -> np.ndarray:
        return self._realise(0, index * self._walk, index if self._walk else 0, True)[1]

    def _draws(self, index: int) -> tuple[int, int]:
        model = self._model
        return (index, block_of(index, model.jump_frames)) if model.moving else super()._draws(index)

    def _antennas(self, places: np.ndarray) -> np.ndarray:
        """Turn the access point's (1, 3) place into one for each antenna, unless it has those already."""
        count = self.shape[0]
        if len(places) == count:
            return places
        sideways = np.array([-places[0, 1], places[0, 0], 0]) / np.hypot(*places[0, :2])
        return places + np.outer(np.arange(count) - (count - 1) / 2, sideways) * self._wavelength / 2

    def _images(self, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the (..., images, 3) mirror images of (..., 3) places, and their coefficients.

        The first is the place itself.
        """
        model = self._model
        if self._walls:
            return model.seen_from_surface(self._walls.images(model._in_world(end))), self._walls.coefficients
        below = end * (1, 1, -1) - (0, 0, 2 * self._height)
        return np.stack([end, below], axis=-2), np.array([1, model.ground_reflection])

    def _link(self, start: np.ndarray, end: np.ndarray, scatterers: np.ndarray, draws: np.ndarray) -> Paths:
        """Return the paths between (..., 3) places. `draws` are (..., scatterers, 2), uniform."""
        model = self._model
        start, end = np.broadcast_arrays(start[..., None, :], end[..., None, :])
        images, coefficients = self._images(end[..., 0, :])
        mirrored = len(coefficients)
        scatterers = np.broadcast_to(scatterers, (*end.shape[:-2], model.scatterers, 3))
        origin = np.concatenate([images, scatterers], axis=-2)
        length = _length(origin - start)
        length[..., mirrored:] += _length(end - scatterers)
        power = from_db(model.scatter_db) / max(model.scatterers, 1) * -np.log1p(-draws[..., 0])
        scattered = np.sqrt(power) * np.exp(2j * np.pi * draws[..., 1]) / length[..., :1]
        size = np.concatenate([coefficients / length[..., :mirrored], scattered], axis=-1)
        gain = self._wavelength / (4 * np.pi) * size * np.exp(-2j * np.pi * length / self._wavelength)
        return Paths(gain, length / LIGHT_SPEED, origin)

    def _to_surface(self, ends: np.ndarray, scatterers: np.ndarray, draws: np.ndarray) -> Paths:
        """Return the paths from (ends, 3) places to the surface's centre.

        No cell hears an image that lies behind it. This leaves out the paths whose last reflection is on the
        wall that holds the surface, since the surface covers the wall there.
        """
        paths = self._link(np.zeros(3), ends, scatterers, draws)
        if not self._walls:
            return paths
        heard = (paths.origin[..., 0] > 0).any(axis=0)
        heard[0] = True  # the line of sight stays the earliest path, also for a user who has walked behind
        return Paths(*(part[:, heard] for part in paths))

    def _drawn_outdoors(self, own: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the (1, 3) access point, the (K, 3) users and their (1 + K, scatterers, 3) scatterers."""
        model, height = self._model, self._height
        azimuth = np.copysign(20 + 40 * own[0, 1], own[0, 2] - 0.5)
        rise = 2 * height * draws[..., 2] - height
        return (
            _place(model.ap_distance, own[0, 0], azimuth, _ACCESS_POINT_HEIGHT - height)[None],
            _place(model.user_distance, own[1:, 0], 120 * own[1:, 1] - 60, _USER_HEIGHT - height),
            _place(model.scatterer_distance, draws[..., 0], 160 * draws[..., 1] - 80, rise),
        )

    def _drawn_inside(self, walls: Room, keys: list[list[int]]) -> tuple[np.ndarray, ...]:
        """Return the same in a room, from a seed for each row. A place that was given is left at 0."""
        model = self._model
        ends, scatterers = np.zeros((len(keys), 3)), np.zeros((len(keys), model.scatterers, 3))
        for row, rng in enumerate(map(np.random.default_rng, keys)):
            scatterers[row] = self._inside(walls, "scatterer_distance", model.scatterers, rng)
            if (model.user_positions if row else model.ap_position) is None:
                ends[row] = self._inside(walls, "user_distance" if row else "ap_distance", 1, rng)[0]
        return ends[:1], ends[1:], scatterers

    def _walked(self, users: np.ndarray, way: Any) -> np.ndarray:
        model = self._model
        if not (self._walls and model.moving):
            return users + way
        return model.seen_from_surface(self._walls.walk(model._in_world(users), way @ model.axes))

    def _scene(self, seed: int, index: int, irs_index: int) -> tuple[np.ndarray, ...]:
        """Return the antennas, the users, and the scatterers and draws of the access point and users."""
        model = self._model
        number, frames = divmod(index, self._walk) if self._walk else (0, index)
        # One row for the access point and one for each user, so that a further user changes no other.
        rows = 1 + self.shape[1]
        own = np.random.default_rng([seed, _STREAM, number, 0]).random((rows, 3))
        draws = np.random.default_rng([seed, _STREAM, number, 1]).random((rows, model.scatterers, 7))
        if irs_index != number:
            own[0] = np.random.default_rng([seed, _STREAM, irs_index, 0]).random(3)
            draws[0] = np.random.default_rng([seed, _STREAM, irs_index, 1]).random(draws.shape[1:])
        if self._walls:
            keys = [[seed, _STREAM, number if row else irs_index, 2, row] for row in range(rows)]
            access_point, users, scatterers = self._drawn_inside(self._walls, keys)
        else:
            access_point, users, scatterers = self._drawn_outdoors(own, draws)
        if model.ap_position is not None:
            access_point = model.seen_from_surface(model.ap_position)
        if model.user_positions is not None:
            users = model.seen_from_surface(model.user_positions)
        steps = max(frames - model.still_time / (model.frame_time or 1), 0)
        return self._antennas(access_point), self._walked(users, steps * self._stride), scatterers, draws

    def _drop(self, seed: int, index: int, irs_index: int) -> Drop:
        return self._paths(*self._scene(seed, index, irs_index))

    def _paths(
        self, antennas: np.ndarray, users: np.ndarray, scatterers: np.ndarray, draws: np.ndarray
    ) -> Drop:
        return Drop(
            self._to_surface(antennas, scatterers[0], draws[0, :, 3:5]),
            self._to_surface(users, scatterers[1:], draws[1:, :, 3:5]),
            self._link(antennas[:, None], users, scatterers[1:], draws[1:, :, 5:]),
        )
