"""ON/OFF training: all sub-surfaces are off in one slot, and then each is on alone.

    d = h(all off),    q_m = h(only m on) − d

Mishra and Johansson, ICASSP 2019; for OFDM and groups of cells, Yang, Zheng, Zhang and Zhang, IEEE Trans.
Commun., 2020. It needs a design with pattern="on_off". Slots that repeat a pattern are averaged.
"""

import numpy as np
from slot_taps import slot_taps


def on_off(design, received, noise_var):
    if design.pattern != "on_off":
        raise ValueError(f'the pattern is {design.pattern}: use pattern="on_off"')
    taps = slot_taps(design, received)
    on = design.reflections.real  # (slots, M), each 0 or 1
    direct = taps[..., ~on.any(axis=1)].mean(axis=-1, keepdims=True)
    return np.concatenate([direct, (taps - direct) @ on / on.sum(axis=0)], axis=-1)
