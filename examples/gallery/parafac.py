"""Alternating least squares on the PARAFAC model, for users who share the link from the surface.

    h[k, r, t] = Σ_m g[r, m] u[k, m] θ[t, m] + noise;    Q[k, r, m] = g[r, m] u[k, m]

u is user k's link to the surface, and g the surface's link to the access point. With either held still, the
other follows by least squares, so the two take turns. Wei, Huang, Alexandropoulos, Yuen, Zhang and Debbah,
IEEE Trans. Commun., 2021; de Araújo, de Almeida and Boyer, IEEE J. Sel. Topics Signal Process., 2021.

In the papers r is an antenna. Here it is a tap of an antenna, so each user's own link must be a single tap.
The start is de Araújo's Khatri-Rao factorisation, and both steps are regularised by the readings' power.
"""

import numpy as np
from slot_taps import centred, slot_taps, with_direct


def fit_factor(readings, other, pattern, load):
    """Return the (i, M) factor that best explains (i, j, slots) readings, given the (j, M) other one."""
    gram = (other.conj().T @ other) * (pattern.conj().T @ pattern)
    matched = np.einsum("ijm,jm->im", readings @ pattern.conj(), other.conj())
    return np.linalg.solve(gram + load[:, None, None] * np.eye(len(gram)), matched[..., None])[..., 0]


def factorise(readings, pattern, noise, ridge, rounds):
    """Return the (K, rows, M) cascaded channels behind (K, rows, slots) readings."""
    power = np.mean(np.abs(readings) ** 2, axis=(0, 2))
    noise = max(noise, 1e-12 * power.mean())
    # The mean of |g|² in each row, if that of |u|² is 1.
    row_power = np.maximum(power - noise, 0.01 * noise) / np.mean(np.abs(pattern) ** 2) / pattern.shape[1]
    rough = readings @ np.linalg.pinv(pattern.T, 1e-6)
    u = np.linalg.svd(rough.transpose(2, 0, 1))[0][..., 0].T * np.sqrt(len(readings))
    for _ in range(rounds):
        g = fit_factor(readings.swapaxes(0, 1), u, pattern, ridge * noise / row_power)
        u = fit_factor(readings, g, pattern, np.full(len(u), ridge * noise))
    return g * u[:, None]


def parafac(design, received, noise_var, num_antennas=1, ridge=2.0, rounds=25):
    """Needs the noise variance. Each of a frame's antennas comes as a frame, so give their number too."""
    if noise_var is None or len(received) % num_antennas:
        raise ValueError(f"give the estimator the noise variance, and num_antennas={num_antennas} as here")
    taps = slot_taps(design, received)
    pattern = centred(design.reflections.T).T
    cascaded = []
    for first in range(0, len(taps), num_antennas):
        readings = np.concatenate(centred(taps[first : first + num_antennas]), axis=1)
        found = factorise(readings, pattern, noise_var[first] / design.power, ridge, rounds)
        cascaded += np.split(found, num_antennas, axis=1)
    return with_direct(design, taps, np.array(cascaded))
