id: beamtrain_capture_source
label: Capture Source
category: '[Beam Training]'

parameters:
- id: path
  label: File
  dtype: file_open
- id: format
  label: Sample format
  dtype: string
  default: ''
  options: ['', cf32, sc16, cs8, cu8]
  option_labels: [From the file, cf32, sc16, cs8, cu8]
  hide: part
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: output_rate_hz
  label: Resample to (Hz)
  dtype: real
  default: '0'
  hide: part
- id: channel
  label: Channel
  dtype: int
  default: '0'
  hide: part
  category: Advanced

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate_hz >= 0 }
- ${ output_rate_hz >= 0 }
- ${ channel >= 0 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.capture_source(${path}, ${format}, ${sample_rate_hz}, ${channel}, ${output_rate_hz})

documentation: |-
  Plays an IQ file once, as fast as the flowgraph takes it: SigMF, raw, GNU Radio metadata, WAV, NumPy or MATLAB.

  Settings:
  Sample format, Sample rate: only for a file that does not give them. A rate of 0 means unknown.
  Resample to: the testbed's rate, to play the file as `beamtrain replay` does. With 0, the samples are left as they are.
  Channel: of a file that holds several, from 0.

  Outputs:
  out: samples at a full scale of 1, with rx_time at the start and after each gap.

file_format: 1
