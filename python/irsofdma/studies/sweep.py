"""Monte Carlo sweeps over scenario keys."""

import csv
import hashlib
import itertools
import json
import math
import pickle
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks
from ..files.atomic import AnyPath, output_folder, replacing
from ..metrics.tally import Tally
from ..numerics import to_db
from ..scenarios.scenario import Scenario, load_scenario
from ..version import __version__
from .links import LINK_COLUMNS, link_points
from .trials import run_trials, trials_per_task
from .workers import results_in_order

MAX_POINTS = 10_000
Row = dict[str, Any]


def _plain(value: Any) -> Any:
    """Return what JSON holds for a value: all of an array, and no address of an object."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    return type(value).__qualname__ if type(value).__repr__ is object.__repr__ else str(value)


def _check_sendable(point: Scenario) -> None:
    try:
        pickle.dumps(point.channel)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"channel.model cannot be sent to the workers ({error}): define its class at the top level "
            "of a script or module, and keep no lambda or open file in it"
        ) from None


def _provenance(point: Scenario, trials: int, known_noise: bool) -> Row:
    tables = json.dumps(point.tables, sort_keys=True, default=_plain)
    made = {"trials": trials, "known_noise": known_noise, "seed": point.simulation.seed}
    return {**made, "version": __version__, "format_version": 1, "scenario": tables}


def _point_file(folder: Path, point: Scenario, provenance: Row) -> Path:
    digest = hashlib.sha256(json.dumps(provenance).encode())
    settings = point.simulation
    digest.update(point.channel.fingerprint(point.design, settings.num_antennas, settings.seed))
    return folder / f"{digest.hexdigest()[:24]}.json"


def _statistics(point: Scenario, tally: Tally, means: np.ndarray, trials: int) -> Row:
    theory, snr, *others = means.tolist()
    link = dict(zip(LINK_COLUMNS, [float(to_db(snr)), *others], strict=True)) if point.link else {}
    return {
        "mean_db": float(to_db(tally.mean)),
        "median_db": tally.median_db,
        "low_db": float(to_db(max(tally.mean - tally.margin, 0))),
        "high_db": float(to_db(tally.mean + tally.margin)),
        "theory_db": float(to_db(theory)),
        "invalid": trials - tally.count,
        **link,
    }


def measure(
    points: list[Scenario],
    trials: int | None,
    output: AnyPath | None = None,
    known_noise: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Row]:
    """Return each point's statistics. Finished points are kept under `output` and not run again."""
    counts = [
        p.simulation.frames if trials is None else checks.integer("trials", trials, 1, 10**9) for p in points
    ]
    steps = [trials_per_task(point) for point in points]
    if scheduler is None:  # Dask can send more than pickle can
        for point in points:
            _check_sendable(point)
    made = [_provenance(point, count, known_noise) for point, count in zip(points, counts, strict=True)]
    rows: dict[int, Row] = {}
    files, nothing = [], np.zeros(1 + len(LINK_COLUMNS))
    constellations = [link_points(point) for point in points]
    if output is not None:
        folder = output_folder(Path(output) / "points")
        files = [_point_file(folder, point, record) for point, record in zip(points, made, strict=True)]
    for index, file in enumerate(files):
        with suppress(OSError, ValueError, TypeError, KeyError):  # a missing or damaged point is run again
            kept = json.loads(file.read_bytes())
            rows[index] = {
                name: kept[name] for name in (*_statistics(points[index], Tally(), nothing, 1), *made[index])
            }
    left = [index for index in range(len(points)) if index not in rows]
    tasks = (
        (run_trials, points[i], first, min(steps[i], counts[i] - first), known_noise, constellations[i])
        for i in left
        for first in range(0, counts[i], steps[i])
    )
    bar = tqdm(total=sum(counts[i] for i in left), unit="trial", delay=1, leave=False, disable=None)
    with bar, closing(results_in_order(tasks, workers, scheduler)) as results:
        for index in left:
            tally, totals = Tally(), nothing
            for errors, sums in itertools.islice(results, -(-counts[index] // steps[index])):
                tally.add(errors)
                totals = totals + sums
                bar.update(len(errors))
            rows[index] = {
                **_statistics(points[index], tally, totals / counts[index], counts[index]),
                **made[index],
            }
            if files:
                with replacing(files[index]) as temporary:
                    temporary.write_text(json.dumps(rows[index]))
    return [rows[index] for index in range(len(points))]


def save_table(stem: Path, rows: list[Row], keys: list[str], title: str, ylabel: str = "NMSE (dB)") -> None:
    """Write `stem`.csv and `stem`.png."""
    from .pictures import save_curves

    with replacing(stem.with_suffix(".csv")) as temporary, temporary.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    save_curves(stem.with_suffix(".png"), rows, keys, title, ylabel)


def sweep(
    scenario: Scenario | AnyPath,
    vary: Mapping[str, Iterable[Any]],
    trials: int | None = None,
    output: AnyPath | None = None,
    known_noise: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Row]:
    """Measure the NMSE at every combination of values, on the same channels wherever their sizes agree.

    Args:
        vary: values for each "table.key", such as {"simulation.snr_db": [0, 10], "estimator.method": ["ls"]}.
        trials: for each point; by default the scenario's `frames`.
        output: a folder for sweep.csv, sweep.png and the finished points, from which a rerun resumes.
        known_noise: tell the estimator the true noise variance.
        workers, scheduler: local processes (by default one a core), or the address of a Dask scheduler.

    Returns a row for each point: its values, mean_db, median_db, the mean's 95% interval low_db and high_db,
    theory_db for SiUCE's least squares, and the scenario, seed and version that made it. With a
    [link] table it also has carrier_snr_db, sum_rate and bit_error_rate, drawn in link.png.
    """
    base = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    axes = []
    for key, values in vary.items():
        axes.append([] if isinstance(values, str) or not np.iterable(values) else list(values))
        if not axes[-1]:
            raise checks.refuse(key, values, "give a list of at least one value")
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise ValueError(f"vary gives {math.prod(map(len, axes))} points: the limit is {MAX_POINTS}")
    grid = [
        {
            key: v.tolist() if isinstance(v, np.ndarray | np.generic) else v
            for key, v in zip(vary, values, strict=True)
        }
        for values in itertools.product(*axes)
    ]
    measured = measure(
        [base.changed(changes) for changes in grid], trials, output, known_noise, workers, scheduler
    )
    rows = [{**changes, **row} for changes, row in zip(grid, measured, strict=True)]
    if output is not None:
        save_table(output_folder(output) / "sweep", rows, list(vary), "Mean with 95% interval")
        if "sum_rate" in rows[0]:
            from .pictures import save_link_curves

            save_link_curves(output_folder(output) / "link.png", rows, list(vary))
    return rows
