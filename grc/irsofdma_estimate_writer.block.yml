id: irsofdma_estimate_writer
label: IRS Estimate Writer
category: '[IRS OFDMA]'
parameters:
- id: path
  label: File
  dtype: file_save
  default: estimates.npz
inputs:
- id: estimates
  domain: message
asserts:
- ${ "Give File a name that ends in .npz or .mat."
  and path.lower().endswith(('.npz', '.mat')) }
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.estimate_writer(path=${path})
documentation: Saves every estimate. The file appears, whole, when the flowgraph ends.
file_format: 1
