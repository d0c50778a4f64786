id: beamtrain_side_channel
label: Side Channel
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: station
  label: Station
  dtype: string
  default: bs
  options: [bs, ue0, ue1, ue2, ue3]

inputs:
- domain: message
  id: in
  optional: true

outputs:
- domain: message
  id: out
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.side_channel(${testbed}, ${station})

documentation: |-
  Carries the UEs' answers to the BS over ZeroMQ, for front ends that work one way only. It opens nothing unless the testbed sets air.side_channel. The BS listens at air.side_channel_address, which is on loopback unless you change it.

  Inputs:
  in: from a UE Trainer's answers.

  Outputs:
  out: to the BS Trainer's answers.

file_format: 1
