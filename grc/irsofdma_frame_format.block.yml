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
- id: preamble
  label: Preamble
  dtype: bool
  default: 'False'
- id: gap_symbols
  label: Gap Symbols
  dtype: int
  default: '2'
  hide: ${ 'part' if preamble else 'all' }
- id: reference_every
  label: Reference Every
  dtype: int
  default: '4'
  hide: ${ 'part' if preamble else 'all' }
- id: holdout_slots
  label: Held-out Slots
  dtype: int
  default: '2'
  hide: ${ 'part' if preamble else 'all' }
- id: settle_symbols
  label: Settle Symbols
  dtype: int
  default: '0'
  hide: part
- id: dwell_symbols
  label: Dwell Symbols
  dtype: int
  default: '1'
  hide: part
- id: peak
  label: Peak
  dtype: raw
  default: None
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: raw
  default: None
  hide: part
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('frame') or
  irsofdma.FrameFormat(design=design, payload_symbols=payload_symbols, preamble=preamble, gap_symbols=gap_symbols,
  reference_every=reference_every, holdout_slots=holdout_slots, settle_symbols=settle_symbols, dwell_symbols=dwell_symbols,
  peak=peak, sample_rate=sample_rate) }
asserts:
- ${ "Set Payload Symbols to 0 or more."
  and payload_symbols >= 0 }
- ${ "Set Gap Symbols to 2 or more."
  and gap_symbols >= 2 }
- ${ "Set Dwell Symbols to 1 or more."
  and dwell_symbols >= 1 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.FrameFormat(design=${design}, payload_symbols=${payload_symbols},
    preamble=${preamble}, gap_symbols=${gap_symbols}, reference_every=${reference_every}, holdout_slots=${holdout_slots},
    settle_symbols=${settle_symbols}, dwell_symbols=${dwell_symbols}, peak=${peak}, sample_rate=${sample_rate})
documentation: The training, followed by OFDM symbols for the users' own data. Give it to every block
  in place of the design. Radios need Preamble, a Peak below 1 and the Sample Rate.
file_format: 1
