id: irsofdma_steering_simulator
label: IRS Steering Simulator
category: '[IRS OFDMA]'
parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: '''walk'''
- id: path
  label: File
  dtype: file_save
  default: ''
outputs:
- id: readings
  domain: message
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.steering_simulator(scenario=${scenario}, path=${path} or None)
documentation: A scenario's users, channel and fake board, with an IRS Power Steerer that steers from the
  raw samples. Scenario is the ID of an IRS Scenario block, or a preset's or a file's name in quotes. Every
  pattern and reading is saved in File, if one is named.
file_format: 1
