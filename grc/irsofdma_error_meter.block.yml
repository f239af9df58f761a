id: irsofdma_error_meter
label: IRS Error Meter
category: '[IRS OFDMA]'
parameters:
- id: report
  label: Print Summary
  dtype: bool
  default: 'True'
- id: design
  label: Design or Frame
  dtype: raw
  default: None
  hide: part
inputs:
- id: estimates
  domain: message
- id: truth
  domain: message
outputs:
- id: error
  domain: message
  optional: true
asserts:
- ${ "Set Print Summary to True or False."
  and report in (True, False) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.error_meter(report=${report}, design=${design})
documentation: 'Scores estimates against the emulator''s truth. Port error gives each frame''s NMSE in
  dB, one value a user. The error is that of the response on the used carriers; with a preamble, each
  user''s gain, phase and delay are taken out first. Design or Frame is needed only if neither an estimator
  nor the emulator is connected directly.'
file_format: 1
