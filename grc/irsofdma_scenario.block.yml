id: variable_irsofdma_scenario
label: IRS Scenario
category: '[IRS OFDMA]'
flags:
- show_id
- python
parameters:
- id: file
  label: File or Preset
  dtype: file_open
  default: paper-siuce
value: ${ __import__('gnuradio.irsofdma.blocks.workarounds.companion', fromlist=['*']).name_new_variable('scenario') or
  irsofdma.load_scenario(file) }
asserts:
- ${ "Choose a scenario file, or enter the name of a preset such as paper-siuce." and len(file) > 0 }
templates:
  imports: from gnuradio import irsofdma
  var_make: self.${id} = ${id} = irsofdma.load_scenario(${file})
documentation: A scenario from a TOML file or a recording, or a preset by its name. Put this block's ID into
  the first field of the IRS Uplink Simulator and the IRS Channel Estimator, which then take their settings
  from it. Give the other blocks scenario.frame.
file_format: 1
