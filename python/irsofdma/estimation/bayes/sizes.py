"""What the cascaded model needs: tones for each user, and memory."""

import warnings

import numpy as np

from ...training.design import TrainingDesign

MAX_MODEL_VALUES = 2**25


def tones_needed(design: TrainingDesign, user_taps: int, num_antennas: int = 1) -> int:
    """Return the fewest tones that determine a user's links and direct taps."""
    return -(-design.num_subsurfaces * user_taps // num_antennas) + design.num_taps


def model_values(design: TrainingDesign, user_taps: int, num_antennas: int) -> int:
    common = design.num_subsurfaces * (design.num_taps - user_taps + 1)
    return max(design.num_users * (common * user_taps) ** 2, 8 * (num_antennas * common) ** 2)


def check_model(design: TrainingDesign, user_taps: int, num_antennas: int) -> None:
    values = model_values(design, user_taps, num_antennas)
    if values > MAX_MODEL_VALUES:
        raise ValueError(
            f"method: this size needs a table of {values} values, past the limit of {MAX_MODEL_VALUES}; "
            'use method="ls", or fewer sub-surfaces, taps or antennas'
        )
    fewest, needed = (
        np.bincount(design.tones[design.tones >= 0]).min(),
        tones_needed(design, user_taps, num_antennas),
    )
    if design.scheme == "seuce" and fewest < needed:
        warnings.warn(
            f"user_taps={user_taps}: too few tones. A user needs {needed} but one has {fewest}, so the error "
            "has a floor; use fewer users or more slots",
            stacklevel=5,
        )
