id: irsofdma_error_meter
label: IRS Error Meter
category: '[IRS OFDMA]'
parameters:
- id: report
  label: Print Summary
  dtype: bool
  default: 'True'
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
- ${ report in (True, False) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.error_meter(report=${report})
documentation: Scores estimates against the emulator's truth. Port error gives each frame's NMSE in dB,
  one value a user.
file_format: 1
