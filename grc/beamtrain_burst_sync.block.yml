id: beamtrain_burst_sync
label: Burst Sync
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.burst_sync(${testbed})

documentation: |-
  Finds beacons at any carrier offset up to 5% of the sample rate, and reads the frame after each.

  Input: a station's samples. rx_time tags give their time, and show gaps.

  Output: the same samples, with DC and carrier offset removed in the slots. Tags: "frame" after each frame, and "quiet" and "slot", whose values are lengths in samples.

file_format: 1
