id: beamtrain_beam_power
label: Beam Power
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: chains
  label: RF chains
  dtype: int
  default: '1'
  hide: ${ 'part' if chains == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ chains }

outputs:
- domain: message
  id: measurements
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 1 <= chains <= 16 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.beam_power(${testbed}, ${chains})

documentation: |-
  Measures the pilot's complex gain, power (dBFS) and SNR (dB) in each slot.

  Settings:
  RF chains: of a BS that has several. Those after the first come straight from the USRP Source.

  Inputs:
  in: samples tagged by Burst Sync. To use it alone, tag a stream of the pilot, a tone at an eighth of the sample rate, with "slot" = its length, as Stream to Tagged Stream does. A stretch of silence tagged "quiet" gives the noise for the SNR.

  Outputs:
  measurements: dictionaries whose "event" is "slots", "frame" or "time".

file_format: 1
