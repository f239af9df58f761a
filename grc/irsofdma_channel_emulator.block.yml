id: irsofdma_channel_emulator
label: IRS Channel Emulator
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Design or Frame
  dtype: raw
  default: design
- id: channel
  label: Channel
  dtype: raw
  default: None
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: num_antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: impairments
  label: Impairments
  dtype: raw
  default: None
  hide: part
inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(getattr(design, 'design', design), 'num_users', 0)
    or __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).wired_ports() }
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ num_antennas or __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).wired_ports() }
- id: truth
  domain: message
  optional: true
asserts:
- ${ "Set Antennas to 1 or more."
  and num_antennas >= 1 }
- ${ "Set Seed to 0 or more."
  and seed >= 0 }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.channel_emulator(design=${design}, channel=${channel}, snr_db=${snr_db}, seed=${seed},
    num_antennas=${num_antennas}, impairments=${impairments})
  callbacks:
  - set_snr_db(${snr_db})
documentation: 'Convolves each user with d + Q theta, taking theta from the irs_theta tags, and adds noise.
  SNR is the paper''s: per sample it is FFT Length times lower. Channel is None for the paper''s model,
  the ID of an IRS Statistical, Geometric, Path, TDL or Stored Channel block, an array, or a quoted
  .npz or .mat name of stored taps. Port truth is for scoring only.'
file_format: 1
