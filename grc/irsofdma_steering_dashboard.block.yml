id: irsofdma_steering_dashboard
label: IRS Steering Dashboard
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Design or Frame
  dtype: raw
  default: frame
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
- id: readings
  domain: message
asserts:
- ${ "Set Update Period to 0.01 seconds or more." and update_time >= 0.01 }
templates:
  imports: from gnuradio import irsofdma
  make: |-
    irsofdma.steering_dashboard(design=${design}, update_time=${update_time})
    ${gui_hint() % ('self.' + id + '.widget')}
    self.resize(max(self.width(), 1040), max(self.height(), 460))  # or the window opens with scroll bars
documentation: Shows a power steerer's panel, and the received power against time. If the steerer holds a
  beam still, the power under that beam is drawn beside it. All that it shows was measured.
flags:
- python
file_format: 1
