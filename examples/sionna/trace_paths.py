"""Trace a Sionna RT scene into a file of paths for irsofdma.PathChannel.

This script does not import irsofdma. Run it in an environment of its own:

    python3 -m venv sionna-env
    sionna-env/bin/pip install -r requirements.txt
    sionna-env/bin/python trace_paths.py paths.npz

Without a GPU, Sionna needs a recent LLVM. On Debian 12, install libllvm19 and set
DRJIT_LIBLLVM_PATH=/usr/lib/x86_64-linux-gnu/libLLVM-19.so.

The surface is traced as one isotropic antenna at its centre, and irsofdma works out each cell's share.
Each drop places the users anew. The default places suit the default scene.
"""

import argparse
from pathlib import Path

import numpy as np


def parse():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add, place = parser.add_argument, {"type": float, "nargs": 3, "metavar": ("X", "Y", "Z")}
    add("output", type=Path, help="the .npz file to write")
    add("--scene", default="simple_street_canyon", help="one of Sionna's scenes, or a Mitsuba .xml file")
    add("--carrier", type=float, default=3.5e9, help="in hertz")
    add("--surface", **place, default=(0, 9.4, 3), help="its centre, a little in front of a wall")
    add("--azimuth", type=float, default=-90, help="where the surface faces, in degrees from x towards y")
    add("--access-point", **place, default=(42, -6, 10))
    add("--user-distance", type=float, nargs=2, default=(2, 5), help="nearest and farthest, in metres")
    add("--user-height", type=float, default=1.5)
    add("--users", type=int, default=4)
    add("--drops", type=int, default=4)
    add("--paths", type=int, default=16, help="how many of each link's strongest paths to keep")
    add("--depth", type=int, default=3, help="the most bounces of a path")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.output.suffix != ".npz" or not options.output.parent.is_dir():
        parser.error(f"'{options.output}': name a .npz file in a folder that exists")
    if min(options.users, options.drops, options.paths) < 1:
        parser.error("--users, --drops and --paths must be at least 1")
    rise = abs(options.user_height - options.surface[2])
    if not rise < options.user_distance[0] <= options.user_distance[1]:
        parser.error(f"--user-distance must rise, and start above the difference in height, {rise:g} m")
    return parser, options


def trace(rt, scene, start, ends, options):
    """Return gains and delays (ends, paths), strongest first, and directions (ends, paths, 3) at `start`."""
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.add(rt.Transmitter("start", position=[float(x) for x in start]))
    for number, end in enumerate(ends):
        scene.add(rt.Receiver(f"end-{number}", position=[float(x) for x in end]))
    paths = rt.PathSolver()(
        scene, max_depth=options.depth, refraction=False, diffraction=True, seed=options.seed
    )
    # The delays must be whole times of flight, since they also give each wave's curvature.
    gain, delay = paths.cir(normalize_delays=False, out_type="numpy")
    columns = [
        np.reshape(x, (len(ends), -1)) for x in (gain, delay, paths.theta_t.numpy(), paths.phi_t.numpy())
    ]
    columns = [np.pad(x, ((0, 0), (0, options.paths))) for x in columns]
    order = np.argsort(-np.abs(columns[0]), axis=1)[:, : options.paths]
    gain, delay, zenith, azimuth = (np.take_along_axis(x, order, 1) for x in columns)
    level = np.sin(zenith)
    direction = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)], axis=-1)
    return gain, delay * (gain != 0), direction * (gain != 0)[..., None]


def main():
    parser, options = parse()
    import sionna.rt as rt  # slow, so only once the arguments are sound

    scene_file = getattr(rt.scene, options.scene, options.scene)
    if not (isinstance(scene_file, str) and Path(scene_file).is_file()):
        parser.error(f"--scene '{options.scene}' is neither one of Sionna's scenes nor a file")
    scene = rt.load_scene(scene_file)
    scene.frequency = options.carrier
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")

    centre, facing = np.array(options.surface, float), np.radians(options.azimuth)
    normal, up = np.array([np.cos(facing), np.sin(facing), 0]), np.array([0, 0, 1])
    axes = np.array([normal, np.cross(up, normal), up])
    rng, drops = np.random.default_rng(options.seed), []
    for number in range(options.drops):
        rise = np.full(options.users, options.user_height - centre[2])
        level = np.sqrt(rng.uniform(*options.user_distance, options.users) ** 2 - rise**2)
        angle = np.radians(rng.uniform(-60, 60, options.users))
        users = centre + np.stack([level * np.cos(angle), level * np.sin(angle), rise], axis=-1) @ axes
        gain, delay, direction = trace(rt, scene, centre, [options.access_point, *users], options)
        direction = (direction @ axes.T).astype(np.float32)
        if not (gain * (direction[..., 0] > 0)).any(axis=1).all():
            parser.error("no path joins the surface's front to the access point or a user: check the places")
        direct_gain, direct_delay, _ = trace(rt, scene, options.access_point, users, options)
        drop = {"surface": centre, "normal": normal, "ap": options.access_point, "users": users}
        drop |= {"g_gain": gain[0], "g_delay": delay[0], "g_dir": direction[0]}
        drop |= {"u_gain": gain[1:], "u_delay": delay[1:], "u_dir": direction[1:]}
        drops.append(drop | {"d_gain": direct_gain, "d_delay": direct_delay})
        print(f"drop {number}: {np.count_nonzero(gain) + np.count_nonzero(direct_gain)} paths")
    np.savez_compressed(
        options.output,
        format="irsofdma-paths",
        format_version=1,
        carrier=options.carrier,
        credit=f"Traced with NVIDIA's Sionna RT {rt.__version__} in the scene {Path(scene_file).stem}",
        **{name: np.array([drop[name] for drop in drops]) for name in drops[0]},
    )


if __name__ == "__main__":
    main()
