id: beamtrain_packet_counter
label: Test Packet Counter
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

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: tallies
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 0 <= user < testbed.users }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.packet_counter(${testbed}, ${user})

documentation: |-
  Counts the test packets that arrive with no wrong bit, and measures their SINR.

  Inputs:
  in: from Data Window.

  Outputs:
  tallies: to the UE Trainer, which tells the BS.

file_format: 1
