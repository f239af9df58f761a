"""Show a scenario's limits, overhead, expected error and tones, and recommend a method."""

import argparse

import numpy as np

from ..channel.frequency_domain import receive
from ..channel.statistical import noise_for_snr
from ..estimation.estimator import estimate
from ..metrics.closed_form import tap_error
from ..metrics.nmse import relative_error
from ..numerics import to_db
from ..studies.advice import TRIALS, rank_choices
from .support.options import add_plot, add_scenario, add_snr, read_scenario


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_snr(parser)
    add_plot(parser, "the tones")
    parser.add_argument("-o", "--output", metavar="X.npz", help="save the design (.npz or .mat)")


def execute(options: argparse.Namespace) -> int:
    scenario = read_scenario(options)
    design, settings, limits = scenario.design, scenario.simulation, scenario.design.limits
    source = scenario.channel.source(design, settings.num_antennas, settings.seed)
    noise_var = noise_for_snr(design, source.mean_gain, settings.snr_db) / scenario.frame.dwell_symbols
    draws = int(np.clip(2_000_000 // np.prod(source.shape), 1, 1000))
    channels = source.realisations(np.arange(draws))[:, 0]
    result = estimate(design, receive(design, channels, noise_var, settings.seed))
    errors = to_db(relative_error(result.channels, channels).mean(axis=-1))
    counts = np.bincount(design.tones[design.tones >= 0])
    if options.output:
        design.save(options.output)
    if options.plot:
        from ..studies.pictures import save_tones

        save_tones(options.plot, design)
    who = "" if design.scheme == "siuce" else " for user 0"
    print(design)
    print(f"  limits      K1={limits.max_siuce_users} (SiUCE), K2={limits.max_seuce_users} (SeUCE)")
    print(f"  overhead    {design.num_slots} slots, {scenario.frame.training_len} samples")
    print(f"  pilots      {counts.min()} to {counts.max()} tones a user")
    print(
        f"  complexity  {limits.multiplications(design.scheme, design.num_users):.0f} multiplications a user"
    )
    print(f"  least squares at SNR {settings.snr_db:g} dB (per sample {design.fft_len} times lower):")
    print(f"    error per tap {to_db(tap_error(design, noise_var)):.2f} dB{who}, in closed form")
    print(f"    median NMSE {np.median(errors):.1f} dB over {draws} channels")
    for advice in rank_choices(scenario)[:1]:
        print(f"  recommended method={advice.method!r} with allocation={advice.allocation!r}: ", end="")
        print(f"NMSE {advice.nmse_db:.1f} dB over {TRIALS} channels, given the noise and user_taps")
    if design.cp_len < design.num_taps - 1:
        print(f"  warning: cp_len is below num_taps − 1 = {design.num_taps - 1}, so symbols will interfere")
    print("  user on each tone (first 16 slots down, first 32 subcarriers across):")
    for row in design.tones[:16, :32]:
        print("   ", *(f"{user if user >= 0 else '.':>{len(str(design.num_users - 1))}}" for user in row))
    return 0
