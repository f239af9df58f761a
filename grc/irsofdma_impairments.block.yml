id: variable_irsofdma_impairments
label: IRS Impairments
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: frequency_offset
  label: Frequency Offset (Carriers)
  dtype: real
  default: '0.0'
- id: user_offsets
  label: User Offsets (Carriers)
  dtype: raw
  default: '0.0'
  hide: part
- id: user_delays
  label: User Delays (Samples)
  dtype: raw
  default: '0.0'
  hide: part
- id: phase_noise
  label: Phase Noise (rad/Symbol)
  dtype: real
  default: '0.0'
- id: doppler
  label: Doppler (Carriers)
  dtype: real
  default: '0.0'
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: real
  default: '0.0'
  hide: part
- id: start_offset
  label: Start Offset (Samples)
  dtype: int
  default: '0'
  hide: part
- id: dc_offset
  label: DC Offset
  dtype: complex
  default: '0'
  hide: part
- id: adc_bits
  label: ADC Bits
  dtype: raw
  default: None
  hide: part
- id: surface_latency
  label: Surface Latency (Samples)
  dtype: int
  default: '0'
  hide: part
- id: surface_settling
  label: Surface Settling (Samples)
  dtype: int
  default: '0'
  hide: part
- id: coupling_db
  label: Cell Coupling (dB)
  dtype: raw
  default: None
  hide: part
- id: lost_samples
  label: Lost Samples
  dtype: raw
  default: ()
  hide: part
- id: mark_losses
  label: Mark Losses
  dtype: bool
  default: 'True'
  hide: ${ 'part' if lost_samples else 'all' }
- id: rx_gain_db
  label: Receiver Gain (dB)
  dtype: real
  default: '0.0'
  hide: part
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('impairments')
  or irsofdma.Impairments(frequency_offset=frequency_offset, user_offsets=user_offsets, user_delays=user_delays,
  phase_noise=phase_noise, doppler=doppler, clock_ppm=clock_ppm, start_offset=start_offset, dc_offset=dc_offset,
  adc_bits=adc_bits, surface_latency=surface_latency, surface_settling=surface_settling, lost_samples=lost_samples,
  mark_losses=mark_losses, rx_gain_db=rx_gain_db, coupling_db=coupling_db) }
asserts:
- ${ "Give Frequency Offset in carrier spacings, from -8 to 8, and not in Hz." and -8 <= frequency_offset
  <= 8 }
- ${ "Give Doppler in carrier spacings, from 0 to 0.5, and not in Hz." and 0 <= doppler <= 0.5 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.Impairments(frequency_offset=${frequency_offset}, user_offsets=${user_offsets},
    user_delays=${user_delays}, phase_noise=${phase_noise}, doppler=${doppler}, clock_ppm=${clock_ppm}, start_offset=${start_offset},
    dc_offset=${dc_offset}, adc_bits=${adc_bits}, surface_latency=${surface_latency}, surface_settling=${surface_settling},
    lost_samples=${lost_samples}, mark_losses=${mark_losses}, rx_gain_db=${rx_gain_db}, coupling_db=${coupling_db})
documentation: What real radios and surfaces add. Frequencies are in carrier spacings. User Offsets and User
  Delays take one number, or a list with one for each user. Lost Samples is a list of (position, count). Delays,
  a clock error, a start offset and lost samples move the frames, so they need an IRS Frame Format with a
  Preamble. Cell Coupling, such as -10, makes a cell's reflection depend on its neighbours, and needs a design
  with a Panel. The IRS Uplink Simulator uses the block with the ID "impairments" by itself; the IRS Channel Emulator
  needs the ID in its Impairments.
file_format: 1
