id: variable_irsofdma_statistical_channel
label: IRS Statistical Channel
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: user_taps
  label: User-IRS Taps
  dtype: int
  default: '1'
- id: irs_taps
  label: IRS-AP Taps
  dtype: raw
  default: None
  hide: part
- id: direct_taps
  label: Direct Taps
  dtype: raw
  default: None
  hide: part
- id: rician_db
  label: Rician Factor (dB)
  dtype: real
  default: '4.5'
  hide: ${ 'all' if user_taps == 1 else 'none' }
- id: decay
  label: Decay (Taps)
  dtype: real
  default: '2.0'
  hide: part
- id: num_elements
  label: Elements
  dtype: raw
  default: None
  hide: part
- id: user_distance
  label: User Distance (m)
  dtype: real
  default: '1.5'
  hide: part
- id: irs_distance
  label: AP Distance (m)
  dtype: real
  default: '50.0'
  hide: part
- id: user_exponent
  label: User-IRS Loss Exponent
  dtype: real
  default: '2.2'
  hide: part
- id: irs_exponent
  label: IRS-AP Loss Exponent
  dtype: real
  default: '2.4'
  hide: part
- id: direct_exponent
  label: Direct Loss Exponent
  dtype: real
  default: '3.5'
  hide: part
- id: reference_loss_db
  label: Path Gain at 1 m (dB)
  dtype: real
  default: '-30.0'
  hide: part
- id: user_gain_db
  label: User Gain (dB)
  dtype: raw
  default: '0.0'
  hide: part
- id: coherence_frames
  label: Frames per Drop
  dtype: int
  default: '1'
- id: normalize
  label: Normalize
  dtype: bool
  default: 'False'
- id: irs_coherence_frames
  label: Frames per IRS-AP Drop
  dtype: raw
  default: None
  hide: part
- id: irs_correlation
  label: IRS-AP Correlation
  dtype: raw
  default: None
  hide: part
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('channel') or
  irsofdma.ChannelModel(user_taps=user_taps, irs_taps=irs_taps, direct_taps=direct_taps, rician_db=rician_db,
  decay=decay, num_elements=num_elements, user_distance=user_distance, irs_distance=irs_distance, user_exponent=user_exponent,
  irs_exponent=irs_exponent, direct_exponent=direct_exponent, reference_loss_db=reference_loss_db, user_gain_db=user_gain_db,
  coherence_frames=coherence_frames, normalize=normalize, irs_coherence_frames=irs_coherence_frames, irs_correlation=irs_correlation)
  }
asserts:
- ${ "Set User-IRS Taps to 1 or more." and user_taps >= 1 }
- ${ "Set Frames per Drop to a count, or to 0 for one drop that lasts." and coherence_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.ChannelModel(user_taps=${user_taps}, irs_taps=${irs_taps}, direct_taps=${direct_taps},
    rician_db=${rician_db}, decay=${decay}, num_elements=${num_elements}, user_distance=${user_distance},
    irs_distance=${irs_distance}, user_exponent=${user_exponent}, irs_exponent=${irs_exponent}, direct_exponent=${direct_exponent},
    reference_loss_db=${reference_loss_db}, user_gain_db=${user_gain_db}, coherence_frames=${coherence_frames},
    normalize=${normalize}, irs_coherence_frames=${irs_coherence_frames}, irs_correlation=${irs_correlation})
documentation: The paper's channel, with Rayleigh direct and IRS-AP links and Rician user-IRS links. A drop
  is one random draw of it. Taps of None fill the design's Taps, and Elements of None is 16 for each sub-surface.
  Normalize scales the mean gain to 1. The IRS Uplink Simulator uses the block with the ID "channel" by itself;
  the IRS Channel Emulator needs the ID in its Channel.
file_format: 1
