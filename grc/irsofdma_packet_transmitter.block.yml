id: irsofdma_packet_transmitter
label: IRS Packet Transmitter
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Frame
  dtype: raw
  default: frame
- id: user
  label: User
  dtype: int
  default: '0'
- id: modulation
  label: Modulation
  dtype: raw
  default: '''qpsk'''
  options:
  - '''qpsk'''
  - '''bpsk'''
  - '''8psk'''
  - '''16qam'''
  - '''64qam'''
  - '''auto'''
  option_labels:
  - qpsk
  - bpsk
  - 8psk
  - 16qam
  - 64qam
  - auto
- id: code
  label: Code Rate
  dtype: raw
  default: '''none'''
  options:
  - '''none'''
  - '''1/2'''
  - '''2/3'''
  - '''3/4'''
  option_labels:
  - none
  - 1/2
  - 2/3
  - 3/4
- id: data
  label: File
  dtype: file_open
  default: ''
- id: num_frames
  label: Frames
  dtype: int
  default: '0'
- id: start_time
  label: Start Time
  dtype: raw
  default: None
  hide: part
inputs:
- label: data
  domain: stream
  dtype: byte
  optional: true
- id: theta
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ "Set Frame to the ID of an IRS Frame Format, and give that 1 or more Payload Symbols."
  and (design is None or getattr(design, 'payload_symbols', 0) > 0) }
- ${ "Set User to a number from 0 to one less than the Users of the design."
  and (design is None or 0 <= user < getattr(design, 'design', design).num_users) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.packet_transmitter(design=${design}, user=${user}, modulation=${modulation}, data=${data},
    num_frames=${num_frames}, start_time=${start_time}, code=${code})
documentation: Sends one user's frames with a packet in each payload. The bytes come from File, or else
  from the optional input; without either, packets are idle and serve to count bit errors. Modulation
  also takes a Constellation Object. Connect theta if the beamformer assigns carriers. Code Rate turns
  on a convolutional code that corrects errors; give the receiver the same. With Modulation auto, the
  beamformer on theta chooses both for each packet, and Code Rate is the lowest that it may choose.
file_format: 1
