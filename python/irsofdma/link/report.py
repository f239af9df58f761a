"""Results for a run of frames: named arrays whose first axis is the frame."""

from enum import IntEnum

import numpy as np

Report = dict[str, np.ndarray]


class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    SILENT = 2
    TRUNCATED = 3
    SINGULAR = 4


def concatenate(reports: list[Report]) -> Report:
    return {name: np.concatenate([r[name] for r in reports]) for name in reports[0]} if reports else {}


def drop_single_antenna(values: np.ndarray) -> np.ndarray:
    return values[:, 0] if values.shape[1] == 1 else values
