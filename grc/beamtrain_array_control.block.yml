id: beamtrain_array_control
label: Array Control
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
- id: device_args
  label: Device address
  dtype: string
  default: ''
  hide: ${ 'none' if device_args else 'part' }

inputs:
- domain: message
  id: beams

outputs:
- domain: message
  id: verdicts
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.array_control(${testbed}, ${station}, ${device_args})

documentation: |-
  Steers a station's array through its USRP's GPIO. It touches only the pins that the testbed lists, and leaves them idle when it stops.

  Settings:
  Station: bs, ue0, ue1, ...
  Device address: the same as that of the station's USRP Source and Sink. Empty, it is the testbed's.

  Inputs:
  beams: from a Trainer or Codeword, or {"beam": N} for a DFT beam, with "time" = (seconds, fraction) to switch at a device time, and "transmit" = True for an array that has a transmit state.

  Outputs:
  verdicts: for each of those, whether its "result" was "steered", "late" or "failed".

file_format: 1
