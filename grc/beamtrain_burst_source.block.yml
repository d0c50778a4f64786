id: beamtrain_burst_source
label: Burst Source
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
  hide: part
  category: Advanced

inputs:
- domain: message
  id: bursts

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ len(length_tag) > 0 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.burst_source(${testbed}, ${length_tag})

documentation: |-
  Makes the samples of each burst, for a USRP Sink.

  Settings:
  Length tag: give the USRP Sink the same name as its "TSB tag name".

  Inputs:
  bursts: from a Trainer, or {"tick": T, "pilot_samples": N} for the pilot alone.

  Outputs:
  out: the bursts with nothing between them, each tagged with tx_time and its length.

file_format: 1
