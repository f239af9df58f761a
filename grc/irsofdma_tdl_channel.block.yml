id: variable_irsofdma_tdl_channel
label: IRS TDL Channel
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: direct_profile
  label: Direct Profile
  dtype: raw
  default: '''TDL-A'''
  options:
  - '''TDL-A'''
  - '''TDL-B'''
  - '''TDL-C'''
  - '''TDL-D'''
  - '''TDL-E'''
  option_labels:
  - TDL-A
  - TDL-B
  - TDL-C
  - TDL-D
  - TDL-E
- id: irs_profile
  label: IRS-AP Profile
  dtype: raw
  default: '''TDL-D'''
  options:
  - '''TDL-A'''
  - '''TDL-B'''
  - '''TDL-C'''
  - '''TDL-D'''
  - '''TDL-E'''
  option_labels:
  - TDL-A
  - TDL-B
  - TDL-C
  - TDL-D
  - TDL-E
- id: user_profile
  label: User-IRS Profile
  dtype: raw
  default: '''TDL-D'''
  options:
  - '''TDL-A'''
  - '''TDL-B'''
  - '''TDL-C'''
  - '''TDL-D'''
  - '''TDL-E'''
  option_labels:
  - TDL-A
  - TDL-B
  - TDL-C
  - TDL-D
  - TDL-E
- id: delay_spread
  label: Delay Spread (s)
  dtype: raw
  default: 30e-9
- id: direct_share
  label: Direct Share
  dtype: real
  default: '0.5'
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 10e6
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
  irsofdma.TdlChannel(direct_profile=direct_profile, irs_profile=irs_profile, user_profile=user_profile,
  delay_spread=delay_spread, direct_share=direct_share, sample_rate=sample_rate, arrival=arrival, coherence_frames=coherence_frames,
  irs_coherence_frames=irs_coherence_frames)
  }
asserts:
- ${ "Set Sample Rate above 0."
  and sample_rate > 0 }
- ${ "Set Frames per Drop to a count, or to 0 for one drop that lasts."
  and coherence_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.TdlChannel(direct_profile=${direct_profile}, irs_profile=${irs_profile},
    user_profile=${user_profile}, delay_spread=${delay_spread}, direct_share=${direct_share}, sample_rate=${sample_rate},
    arrival=${arrival}, coherence_frames=${coherence_frames},
    irs_coherence_frames=${irs_coherence_frames})
documentation: A 3GPP TR 38.901 delay profile on each link. Put this block's ID into the Channel of the
  IRS Channel Emulator. For a profile of your own, type a list of (seconds, dB). Delay Spread is one number,
  or three in the order of the profiles.
  Frames per IRS-AP Drop keeps the access point's side for that long; 0 for ever, None as long as the users.
file_format: 1
