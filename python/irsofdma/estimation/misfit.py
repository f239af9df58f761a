"""What a fit leaves beyond the noise: how much that is, and whether to tell the user."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

_NEVER = 1e-12  # chance that noise passes for clear misfit, in one test
_NOISE_DOUBT = 2.0  # a noise level that was given, or measured at another time, may be this much too low
_USUAL_DEVIATIONS = 2.0
_LEAST_SHARE = 0.005  # of the received energy; every radio distorts a little


def excess(residual: np.ndarray, expected: Any, freedom: Any, noise_freedom: float = np.inf) -> np.ndarray:
    """Return the part of a residual energy that noise does not usually reach; 0 where anything is NaN.

    Args:
        expected: the residual's mean if the model fits.
        freedom, noise_freedom: complex degrees of freedom of the residual, and of the noise's measurement.
    """
    usual = 1 + _USUAL_DEVIATIONS * np.sqrt(1 / np.maximum(freedom, 1) + 1 / noise_freedom)
    return np.fmax(residual - expected * usual, 0) * (np.asarray(freedom) > 0)


@lru_cache(maxsize=256)
def _unreached(freedom: float, noise_freedom: float) -> float:
    """Return the ratio of a residual to its expected value that noise passes with chance `_NEVER`."""
    if np.isinf(noise_freedom):
        return float(special.gammainccinv(freedom, _NEVER) / freedom)
    return float((1 / special.betaincinv(noise_freedom, freedom, _NEVER) - 1) * noise_freedom / freedom)


def beyond_chance(
    residual: np.ndarray, expected: Any, freedom: Any, noise_freedom: float = np.inf
) -> np.ndarray:
    """Return where noise cannot have left this residual. The arguments are those of `excess`."""
    levels, places = np.unique(np.maximum(np.floor(freedom), 1), return_inverse=True)
    ratios = np.array([_unreached(level, noise_freedom) for level in levels])[places]
    return (residual > expected * (_NOISE_DOUBT * ratios.reshape(np.shape(freedom)))) & (
        np.asarray(freedom) > 0
    )


class MisfitWarning:
    """Warns once that a model does not fit, with the `remedy`. `pending` is True until it has."""

    def __init__(self, method: str, remedy: str) -> None:
        self._method, self._remedy, self.pending = method, remedy, True

    def __call__(self, missed: np.ndarray, received: np.ndarray) -> None:
        """Take, for valid frames, the energy that is missed `beyond_chance`, and the energy received."""
        clear = np.flatnonzero(missed > _LEAST_SHARE * received)
        if self.pending and len(clear):
            self.pending = False
            share = missed.flat[clear[0]] / received.flat[clear[0]]
            warnings.warn(
                f'method="{self._method}": the model does not fit. It leaves {share:.1%} of a frame\'s '
                f"energy unexplained, beyond the noise; {self._remedy}. If you gave noise_var, check it too",
                stacklevel=2,
            )
