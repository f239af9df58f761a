id: variable_irsofdma_frame_format
label: IRS Frame Format
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: design
  label: Design
  dtype: raw
  default: design
- id: payload_symbols
  label: Payload Symbols
  dtype: int
  default: '0'
value: ${ irsofdma.FrameFormat(design=design, payload_symbols=payload_symbols) }
asserts:
- ${ payload_symbols >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.FrameFormat(design=${design}, payload_symbols=${payload_symbols})
documentation: The training, followed by OFDM symbols for the users' own data. Give it to every block
  in place of the design.
file_format: 1
