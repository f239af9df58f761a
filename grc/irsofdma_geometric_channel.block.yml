id: variable_irsofdma_geometric_channel
label: IRS Geometric Channel
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 10e6
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: 3.5e9
- id: room
  label: Room (x, y, z in m)
  dtype: raw
  default: None
- id: wall_reflection
  label: Wall Reflection
  dtype: raw
  default: None
  hide: ${ 'all' if room is None and wall_reflection is None else 'part' }
- id: wall_order
  label: Reflections per Path
  dtype: raw
  default: None
  hide: ${ 'all' if room is None and wall_order is None else 'part' }
- id: surface_position
  label: Surface Position
  dtype: raw
  default: None
  hide: part
- id: surface_azimuth_deg
  label: Surface Azimuth (deg)
  dtype: real
  default: '0'
  hide: part
- id: ap_position
  label: AP Position
  dtype: raw
  default: None
  hide: part
- id: ap_distance
  label: AP Distance (m)
  dtype: raw
  default: None
  hide: ${ 'part' if ap_position is None else 'all' }
- id: user_positions
  label: User Positions
  dtype: raw
  default: None
  hide: part
- id: user_distance
  label: User Distance (m)
  dtype: raw
  default: None
  hide: ${ 'none' if user_positions is None else 'all' }
- id: scatterers
  label: Scatterers
  dtype: raw
  default: None
  hide: part
- id: scatterer_distance
  label: Scatterer Distance (m)
  dtype: raw
  default: None
  hide: ${ 'all' if scatterers == 0 else 'part' }
- id: scatter_db
  label: Scattered Power (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if scatterers == 0 else 'part' }
- id: ground_reflection
  label: Ground Reflection
  dtype: raw
  default: None
  hide: part
- id: velocity
  label: Velocity (m/s)
  dtype: raw
  default: None
  hide: part
- id: frame_time
  label: Seconds per Frame
  dtype: raw
  default: None
  hide: ${ 'all' if velocity is None else 'none' }
- id: still_time
  label: Standing Time (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if velocity is None else 'part' }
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
- id: irs_coherence_frames
  label: Frames per IRS-AP Drop
  dtype: raw
  default: None
  hide: part
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('channel') or
  irsofdma.GeometricChannel(sample_rate=sample_rate, carrier=carrier, room=room,
  wall_reflection=wall_reflection, wall_order=wall_order, surface_position=surface_position,
  surface_azimuth_deg=surface_azimuth_deg, ap_position=ap_position, ap_distance=ap_distance, user_positions=user_positions,
  user_distance=user_distance, scatterers=scatterers, scatterer_distance=scatterer_distance, scatter_db=scatter_db,
  ground_reflection=ground_reflection, velocity=velocity, frame_time=frame_time, panel=panel, spacing=spacing,
  scaling=scaling, direct_blockage_db=direct_blockage_db, user_blockage_db=user_blockage_db, phase_error_deg=phase_error_deg,
  dead_fraction=dead_fraction, arrival=arrival, coherence_frames=coherence_frames,
  irs_coherence_frames=irs_coherence_frames, still_time=still_time) }
asserts:
- ${ "Set Sample Rate above 0."
  and sample_rate > 0 }
- ${ "Set Frames per Drop to a count, or to 0 for one drop that lasts."
  and coherence_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.GeometricChannel(sample_rate=${sample_rate}, carrier=${carrier},
    room=${room}, wall_reflection=${wall_reflection}, wall_order=${wall_order},
    surface_position=${surface_position}, surface_azimuth_deg=${surface_azimuth_deg}, ap_position=${ap_position},
    ap_distance=${ap_distance}, user_positions=${user_positions}, user_distance=${user_distance}, scatterers=${scatterers},
    scatterer_distance=${scatterer_distance}, scatter_db=${scatter_db}, ground_reflection=${ground_reflection},
    velocity=${velocity}, frame_time=${frame_time}, panel=${panel}, spacing=${spacing}, scaling=${scaling},
    direct_blockage_db=${direct_blockage_db}, user_blockage_db=${user_blockage_db}, phase_error_deg=${phase_error_deg},
    dead_fraction=${dead_fraction}, arrival=${arrival}, coherence_frames=${coherence_frames},
    irs_coherence_frames=${irs_coherence_frames}, still_time=${still_time})
documentation: Spherical waves between places in space, with a ground reflection and scatterers. Put this
  block's ID into the Channel of the IRS Channel Emulator. Positions are (x, y, z) in metres; None draws
  them anew in each drop. A Room, such as (8, 6, 3), adds walls and a ceiling, and has a corner at (0, 0, 0).
  The surface then hangs in the middle of a wall, and everything else is drawn inside. Any other None takes the
  default for the open air or for a room, which the manual's page on physical channels lists.
  A design's own panel is used if it has one; otherwise Panel (None for 16 by
  16) is grouped into its sub-surfaces. Moving users need Seconds per Frame, and Frames per Drop other
  than 1 (0 for no end).
  Frames per IRS-AP Drop keeps the access point's side for that long; 0 for ever, None as long as the users.
file_format: 1
