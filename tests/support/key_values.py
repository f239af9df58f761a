"""Tiny scenarios, and for every scenario key a value that differs from theirs."""

import numpy as np

PLAIN = {
    "training.fft_len": 16,
    "training.num_taps": 3,
    "training.num_subsurfaces": 3,
    "training.num_users": 2,
    "channel.user_taps": 2,
    "channel.normalize": True,
    "simulation.frames": 3,
    "simulation.snr_db": 40,
}
JOINT = PLAIN | {
    "estimator.method": "joint",
    "training.num_users": 4,
    "training.num_subsurfaces": 8,
    "channel.user_taps": 1,
}
ON_AIR = PLAIN | {"frame.preamble": True, "frame.sample_rate": 1e6, "radio.frequency": 2e9}
LINK = PLAIN | {
    "frame.payload_symbols": 48,
    "link.delay_frames": 1,
    "channel.coherence_frames": 3,
    "simulation.frames": 4,
    "simulation.snr_db": 15,
}
STEPPED = ON_AIR | {
    "training.phase_bits": 1,
    "channel.coherence_frames": 0,
    "surface.mode": "stepped",
    "surface.guard_time": 0.001,
    "frame.sample_rate": 1e5,
    "simulation.frames": 1,
}
SEARCH = {key: value for key, value in STEPPED.items() if key != "training.num_subsurfaces"} | {
    "training.panel": [16, 16],
    "training.num_slots": 16,
    "search.method": "greedy",
    "search.num_readings": 4,
    "search.held_after": 1,
}
PHYSICAL = {key: value for key, value in PLAIN.items() if key != "simulation.snr_db"} | {
    "simulation.tx_power_dbm": 20,
    "frame.sample_rate": 1e6,
}
BAND = SEARCH | {"search.measure": "band"}
OTHER_MODEL = {key: value for key, value in PLAIN.items() if not key.startswith("channel.")}
GEOMETRIC = OTHER_MODEL | {
    "channel.model": "geometric",
    "channel.panel": [2, 3],
    "channel.coherence_frames": 2,
}
WALK = GEOMETRIC | {
    "channel.room": [8, 8, 3],
    "channel.surface_position": [1, 4, 1.5],
    "channel.scatterers": 2,
    "channel.velocity": [0, 1, 0],
    "frame.sample_rate": 1e4,
}
BEAM = {key: value for key, value in GEOMETRIC.items() if key != "simulation.snr_db"} | {
    "simulation.tx_power_dbm": 0,
    "channel.scatterers": 0,
    "channel.direct_blockage_db": 60,
}
TAPS = OTHER_MODEL | {"channel.file": "taps_one.npz"}
RESPONSES = TAPS | {
    "channel.axes": "trials users carriers subsurfaces",
    "channel.carrier_order": "fft",
    "channel.variable": "q",
    "channel.direct_variable": "d",
}
PATHS = OTHER_MODEL | {"channel.model": "paths", "channel.file": "paths_one.npz", "channel.panel": [2, 3]}
PINS = ON_AIR | {
    "training.phase_bits": 1,
    "frame.settle_symbols": 99,
    "frame.peak": 0.5,
    "frame.payload_symbols": 48,
    "link.delay_frames": 1,
    "radio.time_source": "external",
}

VALUES = {
    "training": {
        "fft_len": 20,
        "cp_len": 5,
        "num_taps": 4,
        "num_subsurfaces": 2,
        "num_users": 1,
        "scheme": "seuce",
        "allocation": "adjacent",
        "pattern": "random",
        "power": 0.5,
        "seed": 5,
        "num_slots": 18,
        "occupied_carriers": "-7..7",
        "pilot_phases": "low_peak",
        "phase_bits": 1,
        "states": ["0.9", "-0.8j"],
        "panel": [1, 3],
    },
    "frame": {
        "payload_symbols": 40,
        "preamble": True,
        "gap_symbols": 3,
        "reference_every": 2,
        "holdout_slots": 3,
        "settle_symbols": 1,
        "dwell_symbols": 2,
        "peak": 0.3,
        "sample_rate": 2e6,
    },
    "channel": {
        "model": "tdl",
        "user_taps": 1,
        "irs_taps": 1,
        "direct_taps": 1,
        "rician_db": 0,
        "decay": 0.5,
        "num_elements": 500,
        "user_distance": 3,
        "irs_distance": 10,
        "user_exponent": 4,
        "irs_exponent": 2,
        "direct_exponent": 3,
        "reference_loss_db": -20,
        "user_gain_db": [0, -3],
        "coherence_frames": 2,
        "normalize": False,
        "irs_coherence_frames": 3,
        "irs_correlation": 0.9,
        "axes": "users trials taps subsurfaces",
        "carrier_order": "rising",
        "variable": "other",
        "direct_variable": "other_d",
        "sample_rate": 5e6,
        "arrival": 0.5,
        "panel": [3, 3],
        "spacing": 0.4,
        "scaling": "physical",
        "direct_blockage_db": 6,
        "user_blockage_db": 6,
        "phase_error_deg": 20,
        "dead_fraction": 0.5,
        "carrier": 5e9,
        "room": [9, 8, 3],
        "wall_reflection": -0.2,
        "wall_order": 1,
        "surface_position": [0.5, 3, 2],
        "surface_azimuth_deg": 10,
        "ap_position": [5, 5, 2],
        "ap_distance": 4,
        "user_positions": [[3, 3, 1], [4, 5, 1]],
        "scatterers": 1,
        "scatterer_distance": 3,
        "scatter_db": -3,
        "ground_reflection": -0.8,
        "velocity": [0, 2, 0],
        "frame_time": 0.2,
        "still_time": 0.05,
        "drops": [1],
        "users": [1, 0],
        "direct_profile": "TDL-B",
        "irs_profile": "TDL-B",
        "user_profile": "TDL-B",
        "delay_spread": 1e-8,
        "direct_share": 0.2,
    },
    "impairments": {
        "frequency_offset": 0.01,
        "user_offsets": [0.01, 0],
        "user_delays": [0, 0.5],
        "phase_noise": 0.01,
        "doppler": 0.001,
        "clock_ppm": 100,
        "start_offset": 7,
        "dc_offset": "0.01j",
        "adc_bits": 6,
        "surface_latency": 9,
        "surface_settling": 12,
        "lost_samples": [[90, 9]],
        "mark_losses": False,
        "rx_gain_db": -3,
        "coupling_db": -10,
    },
    "estimator": {"method": "mmse", "noise_var": 0.5, "user_taps": 2},
    "simulation": {
        "frames": 2,
        "snr_db": 25,
        "seed": 1,
        "num_antennas": 2,
        "tx_power_dbm": 5,
        "noise_figure_db": 7,
        "user_antenna_dbi": 3,
        "ap_antenna_dbi": 3,
    },
    "link": {
        "objective": "max_min",
        "assign_carriers": True,
        "modulation": "16qam",
        "delay_frames": 3,
        "source": "random",
        "code": "3/4",
    },
    "search": {
        "method": "codebook",
        "measure": "band",
        "user": 1,
        "band": [0, 2e4],
        "reading_time": 0.004,
        "num_readings": 3,
        "held_after": 2,
        "held_every": 1,
        "seed": 1,
    },
    "surface": {
        "mode": "stepped",
        "driver": "openris",
        "tiles": 2,
        "timeout": 2,
        "guard_time": 0.002,
        "frames_per_step": 2,
        "bank": "RXA",
        "pins": [3, 2, 1],
        "max_in_flight": 1,
        "advance": 1e-5,
    },
    "radio": {
        "frequency": 2.0001e9,
        "lo_offset": 2e6,
        "tx_gain": 9,
        "rx_gain": 9,
        "tx_antenna": "TX/RX",
        "rx_antenna": "RX2",
        "clock_source": "external",
        "time_source": "external",
        "pulse_phase": 0.5,
    },
}


def write_channel_files():
    """Write two files of taps, and two of paths, into the working folder."""
    rng = np.random.default_rng(0)
    for name in ("one", "two"):
        taps, other = rng.normal(size=(2, 2, 2, 3, 4))
        tones = np.fft.fft(taps, 16, axis=2)
        responses = {"q": tones[..., 1:], "d": tones[..., 0], "other_d": -tones[..., 0]}
        np.savez(f"taps_{name}.npz", channels=taps, other=other, **responses)
        arrays = {"carrier": 3e9}
        for link, shape in (("g", (2, 2)), ("u", (2, 2, 2)), ("d", (2, 2, 2))):
            towards = rng.uniform(0.1, 1, (*shape, 3))
            arrays[f"{link}_dir"] = towards / np.linalg.norm(towards, axis=-1, keepdims=True)
            arrays[f"{link}_gain"] = 1e-3 * np.exp(2j * np.pi * rng.random(shape))
            arrays[f"{link}_delay"] = rng.uniform(2e-8, 4e-8, shape)
        np.savez(f"paths_{name}.npz", **arrays)
