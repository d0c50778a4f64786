id: beamtrain_playback_trainer
label: Playback Trainer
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
  id: measurements

outputs:
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.playback_trainer(${testbed}, ${station})

documentation: |-
  Works out the trainings in recorded samples, with the code of the live station. It sends nothing.

  Settings:
  Station: whose samples these are: bs, ue0, ue1, ...

  Inputs:
  measurements: from Beam Power.

  Outputs:
  reports, slots: as from a live Trainer.

file_format: 1
