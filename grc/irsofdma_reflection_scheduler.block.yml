id: irsofdma_reflection_scheduler
label: IRS Reflection Scheduler
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Design or Frame
  dtype: raw
  default: design
- id: theta
  label: Held Theta
  dtype: raw
  default: None
- id: once_a_frame
  label: Tags
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One for each reflection, One schedule a frame]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
- id: theta
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ "Give Held Theta one value for each sub-surface, or None."
  and (design is None or theta is None or len(theta) == getattr(design, 'design', design).num_subsurfaces) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.reflection_scheduler(design=${design}, theta=${theta}, once_a_frame=${once_a_frame})
  callbacks:
  - set_theta(${theta})
documentation: Goes on one user's stream and adds an irs_theta tag wherever the surface changes. During
  the payload the surface holds Held Theta (None is all ones), which a c32vector message replaces.
  One schedule a frame is much faster, but only the Channel Emulator reads it.
file_format: 1
