id: beamtrain_codeword
label: Codeword
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: side
  label: Array
  dtype: string
  default: bs
  options: [bs, ue]
  option_labels: ["The BS's", "A UE's"]

inputs:
- domain: message
  id: requests

outputs:
- domain: message
  id: beams
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ side in ('bs', 'ue') }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.codeword(${testbed}, ${side})

documentation: |-
  Designs a codeword for each request.

  Inputs:
  requests: {"layer": 2, "cells": [0, 2]} for lobes in the testbed's design (layer 0 is the wide beam); {"start": -0.5, "width": 0.5} for AMCF, in sin(angle); {"beam": N} for a DFT beam; or {"angle_deg": 20}. A planar array also takes {"angle_deg": 20, "elevation_deg": 10}, and {"entry": N} for a beam of its list.

  Outputs:
  beams: the request, with "codeword" and the element "weights" added. Array Control and Array Channel take it as it is.

file_format: 1
