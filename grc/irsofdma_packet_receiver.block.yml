id: irsofdma_packet_receiver
label: IRS Packet Receiver
category: '[IRS OFDMA]'
parameters:
- id: design
  label: Frame
  dtype: raw
  default: frame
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
- id: theta
  label: Held Theta
  dtype: raw
  default: None
  hide: part
- id: folder
  label: Save to Folder
  dtype: string
  default: ''
  hide: part
inputs:
- id: payload
  domain: message
- id: theta
  domain: message
  optional: true
outputs:
- id: packets
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
asserts:
- ${ "Set Frame to the ID of an IRS Frame Format, and give that 1 or more Payload Symbols."
  and (design is None or getattr(design, 'payload_symbols', 0) > 0) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.packet_receiver(design=${design}, modulation=${modulation}, theta=${theta}, folder=${folder},
    code=${code})
  callbacks:
  - set_theta(${theta})
documentation: Takes an estimator's payload, equalises each frame with the theta that was in force, and
  checks the CRCs. Connect theta to the scheduler's beamformer, or give both the same Held Theta. Port
  packets gives each intact packet as a PDU; port symbols gives each frame's equalised values, CRC results
  and EVM. Modulation and Code Rate must be those of the transmitters. With Modulation auto, the beamformer
  on theta chooses both for each packet, and Code Rate is the lowest that it may choose.
file_format: 1
