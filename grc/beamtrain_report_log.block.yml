id: beamtrain_report_log
label: Report Log
category: '[Beam Training]'

parameters:
- id: path
  label: File
  dtype: file_save
  default: '-'
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  hide: part
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: message
  id: in

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.report_log(${path}, ${overwrite})

documentation: |-
  Writes a Trainer's reports or slots as they come, one JSON object a line. Slots can also go to a file named *.csv.

  Settings:
  File: - is standard output. Empty, nothing is written.
  Overwrite: otherwise a file that exists stops the flowgraph before it starts.

file_format: 1
