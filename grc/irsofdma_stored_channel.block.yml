id: variable_irsofdma_stored_channel
label: IRS Stored Channel
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: file
  label: File
  dtype: file_open
  default: ''
- id: coherence_frames
  label: Frames per Drop
  dtype: int
  default: '1'
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('channel') or
  irsofdma.StoredChannels.load(file, coherence_frames=coherence_frames) }
asserts:
- ${ "Choose the File that holds the channels." and len(file) > 0 }
- ${ "Set Frames per Drop to a count, or to 0 for one drop that lasts." and coherence_frames >= 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.StoredChannels.load(${file}, coherence_frames=${coherence_frames})
documentation: Channel taps from a .npz or .mat file, such as the IRS Estimate Writer saves. Their shape is
  (count, users, taps, sub-surfaces + 1). They are used in order, and then again from the first. The IRS Uplink
  Simulator uses the block with the ID "channel" by itself; the IRS Channel Emulator needs the ID in its Channel.
file_format: 1
