id: beamtrain_playback_trainer
label: Playback Trainer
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
  id: measurements

outputs:
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.playback_trainer(${testbed}, ${station})

documentation: |-
  Works out the trainings in recorded samples, with the code of the live station. It sends nothing.

  Station: whose samples these are: bs, ue0, ue1, ...

  measurements: from Beam Power. reports and slots: as from a live Trainer.

file_format: 1
