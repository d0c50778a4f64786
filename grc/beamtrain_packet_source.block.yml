id: beamtrain_packet_source
label: Test Packet Source
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: user
  label: User
  dtype: int
  default: '0'
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 0 <= user < testbed.users }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.packet_source(${testbed}, ${user}, ${length_tag})

documentation: |-
  One user's test packets, without end: BPSK on 16 OFDM subcarriers.

  Outputs:
  out: a tagged stream, for that user's input of Hand-over.

file_format: 1
