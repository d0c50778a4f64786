id: beamtrain_data_window
label: Data Window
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
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 0 <= user < testbed.users }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.data_window(${testbed}, ${user})

documentation: |-
  Passes on only this user's data periods, with DC and carrier offset removed, for a receiver of your own.

  Inputs:
  in: from Burst Sync.

  Outputs:
  out: each period with a little to spare at both ends. Its first sample is tagged rx_time, and "period" = {"lead": samples before the data, "samples": of the data}.

file_format: 1
