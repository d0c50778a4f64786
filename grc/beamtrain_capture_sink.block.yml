id: beamtrain_capture_sink
label: Capture Sink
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
- id: path
  label: File
  dtype: file_save
  default: ''
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  hide: part
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: sc16
  label: Sample format
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [cf32, sc16]
  hide: part
  category: Advanced
- id: trainings_only
  label: Trainings only
  dtype: bool
  default: 'False'
  hide: part
  category: Advanced
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: message
  id: slots
  optional: true
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.capture_sink(${testbed}, ${station}, ${path}, ${overwrite}, ${sc16}, ${trainings_only})

documentation: |-
  Records a station's samples as a SigMF pair, with the testbed in its metadata, so that it plays back with no settings.

  Settings:
  Station: bs, ue0, ue1, ...
  File: the pair's name. Empty, nothing is recorded.
  Overwrite: otherwise a file that exists stops the flowgraph before it starts.
  Sample format: sc16 takes half the room.
  Trainings only: leaves out the silence between bursts.

  Inputs:
  in: straight from the USRP Source.
  slots: from the Trainer, to annotate each slot with its beam and power.

file_format: 1
