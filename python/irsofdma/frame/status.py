"""Why a frame is invalid, and why a pattern was measured."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """Why a frame is invalid. A report's `status` holds one of these numbers for each frame.

    Attributes:
        OK: 0, the frame is valid.
        NOT_FINITE: 1, it held NaN or infinity.
        SILENT: 2, it held no user above the noise.
        TRUNCATED: 3, it ended early.
        SINGULAR: 4, it gave singular equations.
        LOST_SAMPLES: 5, it held a loss that `rx_time` or the recording marks.
        DAMAGED: 6, it changed midway, by an unmarked loss, interference or a moving channel; or a user was
            too weak under the reference reflection for its phase to be followed.
        MISFIT: 7, it does not fit the design's taps or pilots.
        CLIPPED: 8, more than 2% of its samples clipped.
        NO_REFERENCE_USER: 9, it lacked user 0, which SeUCE needs.
        MISSED: 10, a tag announced it, but it was not found.
        UNCONFIRMED: 11, the board did not confirm one of its reflections.
        DRIFT: 12, its phase drifted too far between a stepped sweep's references.
    """

    OK = 0
    NOT_FINITE = 1
    SILENT = 2
    TRUNCATED = 3
    SINGULAR = 4
    LOST_SAMPLES = 5
    DAMAGED = 6
    MISFIT = 7
    CLIPPED = 8
    NO_REFERENCE_USER = 9
    MISSED = 10
    UNCONFIRMED = 11
    DRIFT = 12


class Purpose(IntEnum):
    """Why a run that steers by power measured a pattern."""

    SEARCH = 0  # the search asked for it
    HELD = 1  # it is the beam that is held still
    LISTEN = 2  # no frame was found under another
    BEST = 3  # the closing check compares the best pattern
    RANDOM = 4  # with random ones


CAUSES = {
    Status.NOT_FINITE: "held NaN or infinity",
    Status.SILENT: "held no user above the noise",
    Status.TRUNCATED: "ended early",
    Status.SINGULAR: "gave singular equations",
    Status.LOST_SAMPLES: "held a marked loss of samples",
    Status.DAMAGED: "changed midway (lost samples, interference or a moving channel), or had a user too weak "
    "under the reference reflection",
    Status.MISFIT: "did not fit the scenario (more taps than num_taps, other pilots, too large an offset, "
    "or without a preamble a delay before the estimator)",
    Status.CLIPPED: "clipped: lower the gain",
    Status.NO_REFERENCE_USER: "lacked user 0, which SeUCE needs",
    Status.MISSED: "had no preamble that could be found",
    Status.UNCONFIRMED: "held a reflection that the surface did not confirm",
    Status.DRIFT: "drifted between reflections: share one clock among the radios",
}


def flag(status: np.ndarray, where: np.ndarray, cause: Status) -> None:
    """Give a cause to those frames that have none yet."""
    status[where & (status == Status.OK)] = cause
