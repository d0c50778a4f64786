id: beamtrain_side_channel
label: Side Channel
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
- id: station
  label: Station
  dtype: string
  default: bs

inputs:
- domain: message
  id: in
  optional: true

outputs:
- domain: message
  id: out
  optional: true

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.side_channel(${testbed}, ${station})

documentation: |-
  Carries the UEs' answers to the BS over ZeroMQ, for front ends that work one way only. It opens nothing unless the testbed sets air.side_channel. The BS listens at air.side_channel_address, which is on loopback unless you change it.

  in: from a UE Trainer's answers. out: to the BS Trainer's answers.

file_format: 1
