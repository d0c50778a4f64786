id: beamtrain_burst_source
label: Burst Source
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: message
  id: bursts

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.burst_source(${testbed}, ${length_tag})

documentation: |-
  Makes the samples of each burst, tagged with tx_time and its length.

  Length tag: give the USRP Sink the same name as its "TSB tag name".

  bursts: from a Trainer, or {"tick": T, "pilot_samples": N} for the pilot alone.

file_format: 1
