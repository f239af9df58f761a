"""Orthogonal matching pursuit, for a panel that few plane waves reach.

    minimise ‖H − C Aᵀ Θᵀ‖²  over C with few columns that are not zero;    Q = C Aᵀ

H (L, slots) holds a user's taps in each slot and Θ (slots, M) the reflections. Each column of the dictionary
A is a plane wave across the panel. Each step adds the wave that best matches the residual, and fits all the
chosen waves again. Wang, Fang, Duan and Li, IEEE Signal Processing Letters, 2020.

The paper has one tap. Here all taps share their waves, each tap counts by the share of its power that is not
noise, and the fit is regularised.
"""

import numpy as np
from slot_taps import centred, slot_taps, with_direct


class Dictionary:
    """Plane waves, `oversampling` to a beam's width each way, and what each gives in the slots."""

    def __init__(self, design, oversampling):
        self.rows, self.columns = (np.fft.fft(np.eye(n, n * oversampling)) for n in design.panel)
        self.pattern = centred(design.reflections.T)  # (M, slots)
        self.in_slots = self.times_waves(self.pattern.T)  # (slots, waves)
        self.energy = np.sum(np.abs(self.in_slots) ** 2, axis=0)

    def times_waves(self, cells):
        """Return (n, M) values times A. A wave is a row's factor times a column's, which saves work."""
        panels = cells.reshape(len(cells), len(self.rows), len(self.columns))
        return (self.rows.T @ panels @ self.columns).reshape(len(cells), -1)

    def waves(self, chosen):
        """Return these columns of A, as (len(chosen), M)."""
        row, column = np.divmod(np.array(chosen, int), self.columns.shape[1])
        return (self.rows.T[row, :, None] * self.columns.T[column, None]).reshape(-1, len(self.pattern))


def pursue(readings, dictionary, noise, threshold, ridge):
    """Return the (L, M) cascaded channel behind (L, slots) readings."""
    cells, slots = dictionary.pattern.shape
    power = np.mean(np.abs(readings) ** 2, axis=1)
    noise = max(noise, 1e-12 * power.max())
    power = np.maximum(power, noise)
    share = 1 - noise / power
    chosen, gains, residual = [], np.zeros((len(readings), 0)), readings
    while len(chosen) < (slots - 1) // 2:
        sums = dictionary.times_waves(residual.conj() @ dictionary.pattern.T)
        match = share @ np.abs(sums) ** 2 / dictionary.energy
        match[chosen] = 0
        if match.max() <= threshold * noise * share.sum():  # noise alone could match as well
            break
        chosen.append(match.argmax())
        atoms = dictionary.in_slots[:, chosen].T
        gram, wanted = atoms.conj() @ atoms.T, readings @ atoms.conj().T
        # What plain least squares leaves over, beyond the noise, is waves that are still missing. The more
        # there are, the less the chosen ones can be trusted.
        left = readings - np.linalg.solve(gram, wanted.T).T @ atoms
        missing = np.maximum(np.sum(np.abs(left) ** 2, axis=1) / (slots - 1 - len(chosen)) - noise, 0)
        load = cells * (noise + ridge * missing) / power
        gains = np.linalg.solve(gram + load[:, None, None] * np.eye(len(chosen)), wanted[..., None])[..., 0]
        residual = readings - gains @ atoms
    return share[:, None] * gains @ dictionary.waves(chosen)


def omp(design, received, noise_var, oversampling=8, threshold=5.0, ridge=500.0):
    """Needs a design with a `panel`, and the noise variance."""
    if design.panel is None or noise_var is None:
        raise ValueError("give the design a panel=(rows, columns), and the estimator the noise variance")
    taps, dictionary = slot_taps(design, received), Dictionary(design, oversampling)
    cascaded = [
        [pursue(user, dictionary, noise, threshold, ridge) for user in frame]
        for frame, noise in zip(centred(taps), noise_var / design.power, strict=True)
    ]
    return with_direct(design, taps, np.array(cascaded))
