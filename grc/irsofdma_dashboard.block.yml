id: irsofdma_dashboard
label: IRS Dashboard
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Design or Frame
  dtype: raw
  default: design
- id: rows
  label: Panel Rows
  dtype: int
  default: '16'
  hide: part
- id: columns
  label: Panel Columns
  dtype: int
  default: '16'
  hide: part
- id: update_time
  label: Update Period (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- id: estimates
  domain: message
- id: truth
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
asserts:
- ${ "Set Update Period to 0.01 seconds or more."
  and update_time >= 0.01 }
templates:
  imports: from gnuradio import irsofdma
  make: |-
    irsofdma.dashboard(design=${design}, rows=${rows}, columns=${columns}, update_time=${update_time})
    ${gui_hint() % ('self.' + id + '.widget')}
    self.resize(max(self.width(), 1040), max(self.height(), 680))  # or the window opens with scroll bars
documentation: Shows estimated and true responses, the surface's phases, the error and the delivered rate over
  time, and each user's constellation. A slow display skips frames, and loses nothing else.
file_format: 1
flags:
- python
