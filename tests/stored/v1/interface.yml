# The public interface of release 0.1.0 (d3995e3), as tests/support/interface.py describes it.
# Of the blocks' methods and attributes it holds the documented ones. Never make this file again.
calls:
  ChannelModel: [user_taps=1, irs_taps=None, direct_taps=None, rician_db=4.5, decay=2.0, num_elements=None,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    user_gain_db=0.0, coherence_frames=1, normalize=False]
  ChannelModel.draw: [design, count, num_antennas=1, seed=0]
  ChannelModel.noise_var: [design, snr_db]
  Estimate: [channels, error_variance, valid, noise_var]
  Estimator: [design, method='ls', user_taps=None, num_antennas=1]
  Estimator.__call__: [received, noise_var=None]
  Estimator.set_method: [method]
  FrameFormat: [design, payload_symbols=0, '*', preamble=False, gap_symbols=2, reference_every=4, holdout_slots=2,
    settle_symbols=0, dwell_symbols=1, peak=None, sample_rate=None]
  FrameFormat.hold_symbols: []
  FrameFormat.largest_magnitude: []
  FrameFormat.next_start: [after]
  FrameFormat.rate: []
  FrameFormat.samples: [user]
  FrameFormat.switches: []
  FunctionSurface: [design, function, timeout=5.0]
  FunctionSurface.close: []
  FunctionSurface.set: [theta]
  Impairments: [frequency_offset=0.0, user_offsets=0.0, user_delays=0.0, phase_noise=0.0, doppler=0.0,
    clock_ppm=0.0, start_offset=0, dc_offset=0j, adc_bits=None, surface_latency=0, surface_settling=0,
    lost_samples=(), mark_losses=True, rx_gain_db=0.0]
  Limits: [num_carriers, num_taps, num_subsurfaces, num_slots=None]
  Limits.choose_scheme: [num_users, scheme='auto']
  Limits.multiplications: [scheme, num_users]
  OpenRIS: [design, host, port=13591, tiles=1, timeout=0.5, retries=2]
  OpenRIS.close: []
  OpenRIS.set: [theta]
  OpenSourceRIS: [design, port, timeout=0.5, retries=2]
  OpenSourceRIS.close: []
  OpenSourceRIS.set: [theta]
  Panel: [rows, columns, num_subsurfaces]
  Panel.expand: [values]
  StoredChannels: [channels, coherence_frames=1]
  StoredChannels.load: [path, coherence_frames=1]
  Surface: []
  Surface.close: []
  Surface.set: [theta]
  TrainingDesign: [fft_len=16, cp_len=6, num_taps=4, num_subsurfaces=8, num_users=4, scheme='auto', allocation='auto',
    pattern='auto', power=1.0, seed=0, '*', num_slots=None, occupied_carriers=None, pilot_phases='zero',
    phase_bits=None, states=None]
  TrainingDesign.load: [path]
  TrainingDesign.save: [path]
  TrainingDesign.with_power: [power]
  aligned_error: [design, estimate, truth]
  assign_carriers: [design, channels, theta, noise_var]
  beamform: [channels, objective='power', phase_bits=None, '*', states=None, design=None, noise_var=None,
    owners=None, num_antennas=1]
  beamformer: [design, objective='power', assign_carriers=False, delay_frames=2, wait=True, steering=True,
    noise_var=None, seed=0]
  beamformer.set_objective: [objective]
  beamformer.set_steering: [steering]
  channel_emulator: [design, channel=None, snr_db=20.0, seed=0, num_antennas=1, impairments=None]
  channel_emulator.set_snr_db: [snr_db]
  cramer_rao_bound: [design, channels, noise_var]
  dashboard: [design, rows=16, columns=16, update_time=0.1]
  error_meter: [report=True, design=None]
  estimate: [design, received, method='ls', noise_var=None, user_taps=None, num_antennas=1]
  estimate_recording: [scenario, capture, datatype=None]
  estimate_sink: []
  estimate_sink.data: []
  estimate_writer: [path]
  load_scenario: [name]
  load_states: [path, frequency=None]
  packet_receiver: [design, modulation='qpsk', theta=None, folder=None]
  packet_receiver.set_theta: [theta]
  packet_transmitter: [design, user=0, modulation='qpsk', data=None, num_frames=0, start_time=None]
  packet_transmitter.set_theta: [theta]
  pilot_inserter: [design, user=0, num_frames=0, start_time=None]
  receive: [design, channels, noise_var=0.0, seed=0]
  reflection_scheduler: [design, theta=None]
  reflection_scheduler.set_theta: [theta]
  relative_error: [estimate, truth]
  run: [top_block, tick=None]
  search_allocations: [design, draws=100, seed=0]
  seuce_estimator: [design, method='ls', noise_var=None, user_taps=None, num_antennas=1, num_frames=0]
  seuce_estimator.set_method: [method]
  sigmf_recorder: [design, path, num_antennas=1, frequency=None]
  simulate: [scenario, output=None, progress=None, '*', record=None, data=(), folder=None]
  siuce_estimator: [design, method='ls', noise_var=None, user_taps=None, num_antennas=1, num_frames=0]
  siuce_estimator.set_method: [method]
  stepped_estimator: [design, surface, method='ls', noise_var=None, user_taps=None, num_antennas=1, num_frames=0,
    guard_time=0.005, frames_per_step=1, radio_time=None]
  stepped_estimator.set_method: [method]
  sweep: [scenario, vary, trials=None, output=None, known_noise=False, workers=None, scheduler=None]
  timed_gpio: [design, radio_time, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  scenario.changed: [changes]
  scenario.on_air: []
attributes:
  reflection_scheduler: [error]
  channel_emulator: [noise_var, error]
  siuce_estimator: [summary, samples, lost_frames, error]
  beamformer: [error]
  packet_receiver: [delivery, error]
  Estimator: [design, method, num_antennas]
  pilot_inserter: [error]
  packet_transmitter: [capacity, error]
  seuce_estimator: [summary, samples, lost_frames, error]
  stepped_estimator: [summary, error]
  timed_gpio: [commands, late_commands, error]
  sigmf_recorder: [error]
  error_meter: [frames, invalid_frames, nmse_db, median_nmse_db, tap_error, example, error]
  estimate_sink: [error]
  estimate_writer: [error]
  TrainingDesign: [allocation, bins, channel_shape, cp_len, fft_len, limits, num_slots, num_subsurfaces,
    num_taps, num_users, pattern, pilot_phases, pilots, power, reflections, scheme, seed, states, symbols,
    tones]
  FrameFormat: [design, dwell_positions, dwell_symbols, frame_len, gap_symbols, hold_reflections, hold_starts,
    holdout_reflections, holdout_slots, holds, payload_positions, payload_symbols, payload_tones, peak,
    preamble, reference_every, sample_rate, settle_symbols, symbol_len, training_len]
  Limits: [max_seuce_users, max_siuce_users, min_slots, num_carriers, num_slots, num_subsurfaces, num_taps,
    seuce_tones, siuce_tones]
  Panel: [columns, groups, num_subsurfaces, rows]
  ChannelModel: [coherence_frames, decay, direct_exponent, direct_taps, irs_distance, irs_exponent, irs_taps,
    normalize, num_elements, reference_loss_db, rician_db, user_distance, user_exponent, user_gain_db,
    user_taps]
  StoredChannels: [channels, coherence_frames]
  Impairments: [adc_bits, clock_ppm, dc_offset, doppler, frequency_offset, lost_samples, mark_losses,
    needs_preamble, phase_noise, rx_gain_db, start_offset, surface_latency, surface_settling, user_delays,
    user_offsets]
  Estimate: [channels, error_variance, noise_var, valid]
  scenario: [design, frame, channel, impairments, estimator, simulation, link, surface, radio]
  simulation: [meter, estimator, emulator, receiver, rates]
  delivery: [packets, packet_errors, bytes_received, missing_packets, idle, packet_error_rate, bit_error_rate,
    evm_db]
  summary: [frames, statuses]
  rates: [snr_db, sum_rate]
  irsofdma: [ChannelModel, Estimate, Estimator, FrameFormat, FunctionSurface, Impairments, Limits, OpenRIS,
    OpenSourceRIS, Panel, RunError, Status, StoredChannels, Surface, SurfaceError, TrainingDesign, __version__,
    aligned_error, assign_carriers, beamform, beamformer, channel_emulator, cramer_rao_bound, dashboard,
    error_meter, estimate, estimate_recording, estimate_sink, estimate_writer, load_scenario, load_states,
    packet_receiver, packet_transmitter, pilot_inserter, receive, reflection_scheduler, relative_error,
    run, search_allocations, seuce_estimator, sigmf_recorder, simulate, siuce_estimator, stepped_estimator,
    sweep, timed_gpio]
  irsofdma.__all__: [TrainingDesign, Limits, Panel, ChannelModel, StoredChannels, Impairments, receive,
    estimate, Estimator, Estimate, cramer_rao_bound, relative_error, aligned_error, FrameFormat, Status,
    RunError, load_states, load_scenario, beamform, assign_carriers, estimate_recording, Surface, SurfaceError,
    OpenSourceRIS, OpenRIS, FunctionSurface, sweep, search_allocations]
  Status: [OK=0, NOT_FINITE=1, SILENT=2, TRUNCATED=3, SINGULAR=4, LOST_SAMPLES=5, DAMAGED=6, MISFIT=7,
    CLIPPED=8, NO_REFERENCE_USER=9, MISSED=10, UNCONFIRMED=11, DRIFT=12]
  RunError is a: [RuntimeError]
  SurfaceError is a: [RunError, RuntimeError]
ports:
  reflection_scheduler: [in theta]
  channel_emulator: [out truth]
  siuce_estimator: [out estimates, out payload]
  beamformer: [in estimates, out theta]
  packet_receiver: [in payload, in theta, out packets, out symbols]
  pilot_inserter: []
  packet_transmitter: [in theta]
  seuce_estimator: [out estimates, out payload]
  stepped_estimator: [out estimates, out reflections]
  timed_gpio: [out command]
  sigmf_recorder: [in reflections]
  error_meter: [in estimates, in truth, out error]
  estimate_sink: [in estimates]
  estimate_writer: [in estimates]
tags:
  sent: [irs_frame, irs_theta, tx_eob, tx_sob, tx_time]
  received: [irs_frame, rx_rate, rx_time]
scenarios:
  '[training]': [fft_len, cp_len, num_taps, num_subsurfaces, num_users, scheme, allocation, pattern, power,
    seed, num_slots, occupied_carriers, pilot_phases, phase_bits, states]
  '[frame]': [payload_symbols, preamble, gap_symbols, reference_every, holdout_slots, settle_symbols,
    dwell_symbols, peak, sample_rate]
  '[channel]': [user_taps, irs_taps, direct_taps, rician_db, decay, num_elements, user_distance, irs_distance,
    user_exponent, irs_exponent, direct_exponent, reference_loss_db, user_gain_db, coherence_frames, normalize]
  '[impairments]': [frequency_offset, user_offsets, user_delays, phase_noise, doppler, clock_ppm, start_offset,
    dc_offset, adc_bits, surface_latency, surface_settling, lost_samples, mark_losses, rx_gain_db]
  '[estimator]': [method, noise_var, user_taps]
  '[simulation]': [frames, snr_db, seed, num_antennas]
  '[link]': [objective, assign_carriers, modulation, delay_frames, source]
  '[surface]': [mode, driver, tiles, timeout, guard_time, frames_per_step, bank, pins, max_in_flight,
    advance]
  '[radio]': [frequency, lo_offset, tx_gain, rx_gain, tx_antenna, rx_antenna, clock_source, time_source]
  paper-siuce [channel]: [user_taps=2, irs_taps=3, direct_taps=None, rician_db=4.5, decay=2.0, num_elements=None,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    'user_gain_db=(0.0,)', coherence_frames=1, normalize=False]
  paper-siuce [impairments]: [frequency_offset=0.0, 'user_offsets=(0.0,)', 'user_delays=(0.0,)', phase_noise=0.0,
    doppler=0.0, clock_ppm=0.0, start_offset=0, dc_offset=0j, adc_bits=None, surface_latency=0, surface_settling=0,
    lost_samples=(), mark_losses=True, rx_gain_db=0.0]
  paper-siuce [estimator]: [method='ls', noise_var=None, user_taps=None]
  paper-siuce [simulation]: [frames=2000, snr_db=20.0, seed=0, num_antennas=1]
  paper-siuce [surface]: [mode='timed', driver='opensourceris', tiles=1, timeout=0.5, guard_time=0.005,
    frames_per_step=1, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  paper-siuce [radio]: [frequency=None, lo_offset=0.0, tx_gain=0.0, rx_gain=0.0, tx_antenna='', rx_antenna='',
    clock_source='internal', time_source='internal']
  paper-seuce [channel]: [user_taps=1, irs_taps=4, direct_taps=None, rician_db=4.5, decay=2.0, num_elements=None,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    'user_gain_db=(0.0,)', coherence_frames=1, normalize=False]
  paper-seuce [impairments]: [frequency_offset=0.0, 'user_offsets=(0.0,)', 'user_delays=(0.0,)', phase_noise=0.0,
    doppler=0.0, clock_ppm=0.0, start_offset=0, dc_offset=0j, adc_bits=None, surface_latency=0, surface_settling=0,
    lost_samples=(), mark_losses=True, rx_gain_db=0.0]
  paper-seuce [estimator]: [method='ls', noise_var=None, user_taps=None]
  paper-seuce [simulation]: [frames=2000, snr_db=20.0, seed=0, num_antennas=1]
  paper-seuce [surface]: [mode='timed', driver='opensourceris', tiles=1, timeout=0.5, guard_time=0.005,
    frames_per_step=1, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  paper-seuce [radio]: [frequency=None, lo_offset=0.0, tx_gain=0.0, rx_gain=0.0, tx_antenna='', rx_antenna='',
    clock_source='internal', time_source='internal']
  radio-timed [channel]: [user_taps=1, irs_taps=4, direct_taps=4, rician_db=4.5, decay=2.0, num_elements=None,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    'user_gain_db=(0.0,)', coherence_frames=1, normalize=True]
  radio-timed [impairments]: [frequency_offset=0.27, 'user_offsets=(0.03, -0.03, 0.012, -0.02)', 'user_delays=(0.0,
      1.5, 0.4, 0.9)', phase_noise=0.0, doppler=0.0, clock_ppm=20, start_offset=1234, dc_offset=(0.02-0.01j),
    adc_bits=16, surface_latency=0, surface_settling=0, lost_samples=(), mark_losses=True, rx_gain_db=-18]
  radio-timed [estimator]: [method='ls', noise_var=None, user_taps=None]
  radio-timed [simulation]: [frames=200, snr_db=35.0, seed=0, num_antennas=1]
  radio-timed [surface]: [mode='timed', driver='opensourceris', tiles=1, timeout=0.5, guard_time=0.005,
    frames_per_step=1, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  radio-timed [radio]: [frequency=None, lo_offset=0.0, tx_gain=0.0, rx_gain=0.0, tx_antenna='', rx_antenna='',
    clock_source='internal', time_source='internal']
  radio-stepped [channel]: [user_taps=1, irs_taps=4, direct_taps=4, rician_db=4.5, decay=2.0, num_elements=None,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    'user_gain_db=(0.0,)', coherence_frames=0, normalize=True]
  radio-stepped [impairments]: [frequency_offset=0.0, 'user_offsets=(0.0,)', 'user_delays=(0.0, 1.5, 0.4,
      0.9)', phase_noise=0.0, doppler=0.0, clock_ppm=0.0, start_offset=1234, dc_offset=(0.02-0.01j), adc_bits=16,
    surface_latency=0, surface_settling=200, lost_samples=(), mark_losses=True, rx_gain_db=-18]
  radio-stepped [estimator]: [method='ls', noise_var=None, user_taps=None]
  radio-stepped [simulation]: [frames=5, snr_db=35.0, seed=0, num_antennas=1]
  radio-stepped [surface]: [mode='stepped', driver='opensourceris', tiles=1, timeout=0.5, guard_time=0.002,
    frames_per_step=1, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  radio-stepped [radio]: [frequency=5530000000.0, lo_offset=0.0, tx_gain=0.0, rx_gain=0.0, tx_antenna='',
    rx_antenna='', clock_source='external', time_source='external']
  closed-loop [channel]: [user_taps=1, irs_taps=None, direct_taps=None, rician_db=4.5, decay=2.0, num_elements=128,
    user_distance=1.5, irs_distance=50.0, user_exponent=2.2, irs_exponent=2.4, direct_exponent=3.5, reference_loss_db=-30.0,
    'user_gain_db=(0.0,)', coherence_frames=20, normalize=True]
  closed-loop [impairments]: [frequency_offset=0.0, 'user_offsets=(0.0,)', 'user_delays=(0.0,)', phase_noise=0.0,
    doppler=0.0, clock_ppm=0.0, start_offset=0, dc_offset=0j, adc_bits=None, surface_latency=0, surface_settling=0,
    lost_samples=(), mark_losses=True, rx_gain_db=0.0]
  closed-loop [estimator]: [method='ls', noise_var=None, user_taps=None]
  closed-loop [simulation]: [frames=200, snr_db=25.0, seed=0, num_antennas=1]
  closed-loop [link]: [objective='sum_rate', assign_carriers=True, modulation='16qam', delay_frames=1,
    source='estimated']
  closed-loop [surface]: [mode='timed', driver='opensourceris', tiles=1, timeout=0.5, guard_time=0.005,
    frames_per_step=1, bank='FP0', pins=None, max_in_flight=8, advance=0.0]
  closed-loop [radio]: [frequency=None, lo_offset=0.0, tx_gain=0.0, rx_gain=0.0, tx_antenna='', rx_antenna='',
    clock_source='internal', time_source='internal']
commands:
  irsofdma: [-h takes 0, --help takes 0, --version takes 0]
  irsofdma simulate: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --snr, --frames,
    --seed, --method, --method ls, --method mmse, --method joint, --json takes 0 = False, -o, --output,
    --plot, '--send takes + = []', --record, --save]
  irsofdma design: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --snr, --plot, -o,
    --output]
  irsofdma waveform: [-h takes 0, --help takes 0, argument 1 required, '--set = []', -o required, --output
      required]
  irsofdma estimate: [-h takes 0, --help takes 0, argument 1 required, '--set = []', argument 2, --datatype,
    --method, --method ls, --method mmse, --method joint, --json takes 0 = False, -o, --output]
  irsofdma transmit: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --to takes + required,
    --user takes +, --frames = 0, '--send takes + = []']
  irsofdma emulate: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --from takes + required,
    --to takes + required, --snr, --seed]
  irsofdma receive: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --from takes + required,
    --surface, --gpio takes 0 = False, --frames = 0, --timeout = 30, --method, --method ls, --method mmse,
    --method joint, --json takes 0 = False, -o, --output, --record, --save]
  irsofdma sweep: [-h takes 0, --help takes 0, argument 1 required, '--set = []', --vary required, --trials,
    --known-noise takes 0 = False, -o = sweep, --output = sweep, --workers, --scheduler]
  irsofdma figures: [-h takes 0, --help takes 0, -o required, --output required, --trials = 10000, --workers,
    --scheduler]
  irsofdma doctor: [-h takes 0, --help takes 0]
  irsofdma grc: [-h takes 0, --help takes 0, 'argument 1 takes ?']
grc:
  irsofdma_beamformer: [design=frame, objective='power', objective may be 'power', objective may be 'sum_rate',
    objective may be 'max_min', assign_carriers=False, delay_frames=2, wait=True, steering=True, steering
      may be True, steering may be False, noise_var=None, seed=0, inputs estimates, outputs theta]
  irsofdma_channel_emulator: [design=design, channel=None, snr_db=20, seed=0, num_antennas=1, impairments=None,
    inputs 0 complex, outputs 0 complex, outputs truth, outputs truth optional]
  irsofdma_dashboard: [design=design, rows=16, columns=16, update_time=0.1, gui_hint=, inputs estimates,
    inputs truth, inputs truth optional, inputs symbols, inputs symbols optional]
  irsofdma_error_meter: [report=True, design=None, inputs estimates, inputs truth, outputs error, outputs
      error optional]
  irsofdma_estimate_writer: [path=estimates.npz, inputs estimates]
  variable_irsofdma_frame_format: [design=design, payload_symbols=0, preamble=False, gap_symbols=2, reference_every=4,
    holdout_slots=2, settle_symbols=0, dwell_symbols=1, peak=None, sample_rate=None]
  irsofdma_packet_receiver: [design=frame, modulation='qpsk', modulation may be 'qpsk', modulation may
      be 'bpsk', modulation may be '8psk', modulation may be '16qam', modulation may be '64qam', theta=None,
    folder=, inputs payload, inputs theta, inputs theta optional, outputs packets, outputs packets optional,
    outputs symbols, outputs symbols optional]
  irsofdma_packet_transmitter: [design=frame, user=0, modulation='qpsk', modulation may be 'qpsk', modulation
      may be 'bpsk', modulation may be '8psk', modulation may be '16qam', modulation may be '64qam', data=,
    num_frames=0, start_time=None, inputs 0 byte, inputs 0 byte optional, inputs theta, inputs theta optional,
    outputs 0 complex]
  irsofdma_pilot_inserter: [design=design, user=0, num_frames=0, start_time=None, inputs 0 complex, inputs
      0 complex optional, outputs 0 complex]
  irsofdma_reflection_scheduler: [design=design, theta=None, inputs 0 complex, inputs theta, inputs theta
      optional, outputs 0 complex]
  irsofdma_seuce_estimator: [design=design, method='ls', method may be 'ls', method may be 'mmse', method
      may be 'joint', noise_var=None, user_taps=None, num_antennas=1, num_frames=0, inputs 0 complex,
    outputs estimates, outputs payload, outputs payload optional]
  irsofdma_sigmf_recorder: [design=design, path=recording, num_antennas=1, frequency=None, inputs 0 complex,
    inputs reflections, inputs reflections optional, outputs 0 complex, outputs 0 complex optional]
  irsofdma_siuce_estimator: [design=design, method='ls', method may be 'ls', method may be 'mmse', method
      may be 'joint', noise_var=None, user_taps=None, num_antennas=1, num_frames=0, inputs 0 complex,
    outputs estimates, outputs payload, outputs payload optional]
  irsofdma_stepped_estimator: [design=design, driver=opensourceris, driver may be opensourceris, driver
      may be openris, driver may be function, address=, port=13591, tiles=1, function=None, method='ls',
    method may be 'ls', method may be 'mmse', method may be 'joint', noise_var=None, user_taps=None, num_antennas=1,
    num_frames=0, guard_time=0.005, frames_per_step=1, usrp=, inputs 0 complex, outputs estimates, outputs
      reflections, outputs reflections optional]
  irsofdma_timed_gpio: [design=design, usrp=, bank=FP0, pins=None, max_in_flight=8, advance=0, inputs
      0 complex, outputs command]
  variable_irsofdma_training_design: [fft_len=16, cp_len=6, num_taps=4, num_subsurfaces=8, num_users=4,
    scheme='auto', scheme may be 'auto', scheme may be 'siuce', scheme may be 'seuce', allocation='auto',
    allocation may be 'auto', allocation may be 'equispaced', allocation may be 'adjacent', allocation
      may be 'two_step', allocation may be 'permuted', allocation may be 'optimized', pattern='auto',
    pattern may be 'auto', pattern may be 'dft', pattern may be 'hadamard', pattern may be 'on_off', pattern
      may be 'random', power=1.0, seed=0, num_slots=None, occupied_carriers=None, pilot_phases='zero',
    pilot_phases may be 'zero', pilot_phases may be 'low_peak', phase_bits=None, states=None]
