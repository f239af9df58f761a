"""A few numbers that change if any entry of a design, a waveform or a seeded result does."""

import numpy as np
from gnuradio import irsofdma

import air


def fingerprint(values):
    """Return the shape, and the projection on a chirp, which weighs every entry with another phase."""
    flat = np.ravel(values)
    projection = flat @ np.exp(1j * np.sqrt(2) * np.arange(flat.size) ** 2) / np.linalg.norm(flat)
    return [*np.shape(values), round(float(projection.real), 7), round(float(projection.imag), 7)]


def of_case(case):
    """`case` is a preset's name, or the arguments of a design."""
    if isinstance(case, str):
        scenario = irsofdma.load_scenario(case)
        frame, model = scenario.frame, scenario.channel
    else:
        frame, model = irsofdma.FrameFormat(irsofdma.TrainingDesign(**case)), irsofdma.ChannelModel()
    design, (samples, theta, starts) = frame.design, air.waveform(frame)
    channels = model.draw(design, 2, seed=5)
    arrays = {
        "tones": design.tones + 2,
        "pilots": design.pilots,
        "reflections": design.reflections,
        "payload_tones": frame.payload_tones + 2,
        "samples": samples,
        "theta": theta,
        "theta_start": starts,
        "channels": channels,
        "received": irsofdma.receive(design, channels, model.noise_var(design, 10), seed=6),
    }
    return {name: fingerprint(values) for name, values in arrays.items()}
