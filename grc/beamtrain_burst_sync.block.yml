id: beamtrain_burst_sync
label: Burst Sync
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.burst_sync(${testbed})

documentation: |-
  Finds beacons at any carrier offset up to 5% of the sample rate, and reads the frame after each.

  Inputs:
  in: a station's samples. rx_time tags give their time, and show gaps.

  Outputs:
  out: the same samples, with DC and carrier offset removed in the slots. A "frame" tag follows each frame. The values of the "quiet" and "slot" tags are lengths in samples.

file_format: 1
