id: irsofdma_underflow_counter
label: IRS Underflow Counter
category: '[IRS OFDMA]'
inputs:
- id: async_msgs
  domain: message
templates:
  imports: from gnuradio import irsofdma
  make: irsofdma.underflow_counter()
documentation: Counts the underflows, late packets and lost packets that a USRP sink reports on its port
  async_msgs, and warns of the first.
file_format: 1
