id: irsofdma_pilot_inserter
label: IRS Pilot Inserter
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Design or Frame
  dtype: raw
  default: design
- id: user
  label: User
  dtype: int
  default: '0'
- id: num_frames
  label: Frames
  dtype: int
  default: '0'
- id: start_time
  label: Start Time
  dtype: raw
  default: None
  hide: part
- id: prepared
  label: Prepare USRP ID
  dtype: string
  default: ''
  hide: part
inputs:
- label: data
  domain: stream
  dtype: complex
  optional: true
  hide: ${ hasattr(getattr(design, 'design', design), 'num_users') and not getattr(design, 'payload_symbols', 0) }
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ "Set User to a number from 0 to one less than the Users of the design."
  and (design is None or 0 <= user < getattr(design, 'design', design).num_users) }
- ${ "Set Frames to a count, or to 0 for no end."
  and num_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  make: |-
    irsofdma.pilot_inserter(
        design=${design}, user=${user}, num_frames=${num_frames},
    % if context['prepared'].strip('\'"'):
        start_time=self.${context['prepared'].strip('\'"')},
    % else:
        start_time=${start_time},
    % endif
    )
documentation: Sends one user's frames, each tagged irs_frame; 0 frames means without end. If the frame
  has payload symbols, the optional input gives the values of this user's payload tones. Start Time, in
  the radio's seconds, tags the stream for a USRP's timed start; frame.next_start(t) gives one that all
  radios agree on. With the ID of a Prepare USRP block, the start time comes from there instead.
file_format: 1
