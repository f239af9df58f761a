id: variable_irsofdma_training_design
label: IRS Training Design
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: '16'
- id: cp_len
  label: Prefix Length
  dtype: int
  default: '6'
- id: num_taps
  label: Taps
  dtype: int
  default: '4'
- id: num_subsurfaces
  label: Sub-surfaces
  dtype: int
  default: '8'
- id: num_users
  label: Users
  dtype: int
  default: '4'
- id: scheme
  label: Scheme
  dtype: raw
  default: '''auto'''
  options:
  - '''auto'''
  - '''siuce'''
  - '''seuce'''
  option_labels:
  - auto
  - siuce
  - seuce
- id: allocation
  label: Allocation
  dtype: raw
  default: '''auto'''
  options:
  - '''auto'''
  - '''equispaced'''
  - '''adjacent'''
  - '''two_step'''
  - '''permuted'''
  - '''optimized'''
  option_labels:
  - auto
  - equispaced
  - adjacent
  - two_step
  - permuted
  - optimized
- id: pattern
  label: Pattern
  dtype: raw
  default: '''auto'''
  options:
  - '''auto'''
  - '''dft'''
  - '''hadamard'''
  - '''on_off'''
  - '''random'''
  option_labels:
  - auto
  - dft
  - hadamard
  - on_off
  - random
- id: power
  label: Power
  dtype: real
  default: '1.0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: num_slots
  label: Slots
  dtype: raw
  default: None
  hide: part
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: part
- id: pilot_phases
  label: Pilot Phases
  dtype: raw
  default: '''zero'''
  options:
  - '''zero'''
  - '''low_peak'''
  option_labels:
  - zero
  - low_peak
  hide: part
- id: phase_bits
  label: Phase Bits
  dtype: raw
  default: None
  hide: part
- id: states
  label: Measured States
  dtype: raw
  default: None
  hide: part
- id: panel
  label: Panel (Rows, Columns)
  dtype: raw
  default: None
  hide: part
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('design') or
  irsofdma.TrainingDesign(fft_len=fft_len, cp_len=cp_len, num_taps=num_taps, num_subsurfaces=num_subsurfaces,
  num_users=num_users, scheme=scheme, allocation=allocation, pattern=pattern, power=power, seed=seed,
  num_slots=num_slots, occupied_carriers=occupied_carriers, pilot_phases=pilot_phases, phase_bits=phase_bits,
  states=states, panel=panel) }
asserts:
- ${ "Set Prefix Length between 0 and FFT Length."
  and 0 <= cp_len <= fft_len }
- ${ "Set Taps between 1 and FFT Length."
  and 1 <= num_taps <= fft_len }
- ${ "Set Users between 1 and FFT Length."
  and 1 <= num_users <= fft_len }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.TrainingDesign(fft_len=${fft_len}, cp_len=${cp_len}, num_taps=${num_taps},
    num_subsurfaces=${num_subsurfaces}, num_users=${num_users}, scheme=${scheme}, allocation=${allocation},
    pattern=${pattern}, power=${power}, seed=${seed}, num_slots=${num_slots}, occupied_carriers=${occupied_carriers},
    pilot_phases=${pilot_phases}, phase_bits=${phase_bits}, states=${states}, panel=${panel})
documentation: The pilots and reflections of the training. The other blocks look for it by the ID "design".
  Scheme auto is SiUCE up to FFT Length / Taps users, then SeUCE. Allocation and Pattern also take arrays.
  With a Panel, Sub-surfaces is rows × columns, and Slots may be fewer than that, for the method sparse.
file_format: 1
