id: variable_irsofdma_path_channel
label: IRS Path Channel
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: file
  label: File
  dtype: file_open
  default: ''
- id: drops
  label: Drops
  dtype: raw
  default: None
  hide: part
- id: users
  label: Users
  dtype: raw
  default: None
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 10e6
- id: panel
  label: Panel (Rows, Columns)
  dtype: raw
  default: None
  hide: part
- id: spacing
  label: Spacing (Wavelengths)
  dtype: real
  default: '0.5'
  hide: part
- id: scaling
  label: Scaling
  dtype: raw
  default: '''balanced'''
  options:
  - '''balanced'''
  - '''physical'''
  option_labels:
  - Balanced
  - Physical path loss
  hide: part
- id: direct_blockage_db
  label: Direct Blockage (dB)
  dtype: raw
  default: '0'
  hide: part
- id: user_blockage_db
  label: User Blockage (dB)
  dtype: raw
  default: '0'
  hide: part
- id: phase_error_deg
  label: Cell Phase Error (deg)
  dtype: real
  default: '0'
  hide: part
- id: dead_fraction
  label: Dead Cells (Fraction)
  dtype: real
  default: '0'
  hide: part
- id: arrival
  label: First Path at Tap
  dtype: raw
  default: None
  hide: part
- id: coherence_frames
  label: Frames per Drop
  dtype: int
  default: '1'
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('channel') or
  irsofdma.PathChannel(file=file, drops=drops, users=users, sample_rate=sample_rate, panel=panel,
  spacing=spacing, scaling=scaling, direct_blockage_db=direct_blockage_db, user_blockage_db=user_blockage_db,
  phase_error_deg=phase_error_deg, dead_fraction=dead_fraction, arrival=arrival, coherence_frames=coherence_frames)
  }
asserts:
- ${ "Set Sample Rate above 0."
  and sample_rate > 0 }
- ${ "Set Frames per Drop to a count, or to 0 for one drop that lasts."
  and coherence_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.PathChannel(file=${file}, drops=${drops}, users=${users}, sample_rate=${sample_rate},
    panel=${panel}, spacing=${spacing}, scaling=${scaling}, direct_blockage_db=${direct_blockage_db},
    user_blockage_db=${user_blockage_db}, phase_error_deg=${phase_error_deg}, dead_fraction=${dead_fraction},
    arrival=${arrival}, coherence_frames=${coherence_frames})
documentation: Paths from a .npz or .mat file, such as examples/sionna/trace_paths.py writes. Put this
  block's ID into the Channel of the IRS Channel Emulator. Drops and Users are lists of numbers from 0;
  None takes all drops and the first users. A design's own panel is used if it has one; otherwise Panel
  (None for 16 by 16) is grouped into its sub-surfaces.
file_format: 1
