id: beamtrain_precoder
label: Precoder
category: '[Beam Training]'

parameters:
- id: streams
  label: Streams
  dtype: int
  default: '2'
- id: chains
  label: RF chains
  dtype: int
  default: '2'
- id: method
  label: Method
  dtype: enum
  options: [zf, rzf, 'off']
  option_labels: [Zero forcing, Regularised zero forcing, 'Off']
  hide: part
- id: power
  label: Power
  dtype: enum
  options: [equal, water-filling]
  option_labels: [Equal, Water-filling]
  hide: part
- id: noise_power
  label: Noise power
  dtype: real
  default: '0.001'
  hide: part
- id: peak
  label: Input peak
  dtype: real
  default: '1'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ streams }
- domain: message
  id: precoder
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ chains }
- domain: message
  id: reports
  optional: true

asserts:
- ${ 1 <= streams <= 16 }
- ${ 1 <= chains <= 16 }
- ${ noise_power > 0 }
- ${ peak > 0 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.precoder(${streams}, ${chains}, "${method}", "${power}", ${noise_power}, ${peak})

documentation: |-
  Mixes users' streams onto RF chains. It starts with stream k on chain k, and no output ever passes full scale.

  Settings:
  Method, Power, Noise power: how a matrix is made from a channel. A BS Trainer sends finished matrices, made as its testbed says.
  Input peak: the greatest magnitude of an input. Samples beyond it are limited.

  Inputs:
  in: a tag "precoder" on the first stream changes the matrix at its sample. Its value is {"matrix": chains x streams} or {"channel": streams x chains}, each a complex vector, row by row.
  precoder: the same as a message, which takes effect at once.

  Outputs:
  out: one for each chain, with the first stream's other tags.
  reports: for each channel, who is served ("services") and what each should get ("sinr_db").

file_format: 1
