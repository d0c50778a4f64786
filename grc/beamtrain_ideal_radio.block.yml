id: beamtrain_ideal_radio
label: Ideal Radio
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
  id: beams
- domain: message
  id: bursts
- domain: message
  id: clock

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: verdicts
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.ideal_radio(${testbed}, ${station})

documentation: |-
  Takes the place of Burst Source, USRP Sink and Array Control in front of an Array Channel. It has no clock error, carrier offset or switching time.

  Inputs:
  beams, bursts: from a Trainer.
  clock: from the Trainer too, which shows that port once its Radio is set to Ideal Radio. The stream runs at most half a turnaround ahead of it, so no host is too slow.

  Outputs:
  out: an unbroken stream, with a "weights" tag at each beam switch.
  verdicts: to the Trainer.

file_format: 1
