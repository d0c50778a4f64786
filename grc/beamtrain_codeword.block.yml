id: beamtrain_codeword
label: Codeword
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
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

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.codeword(${testbed}, ${side})

documentation: |-
  Designs a codeword for each request.

  requests: {"layer": 2, "cells": [0, 2]} for lobes in the testbed's design (layer 0 is the wide beam); {"start": -0.5, "width": 0.5} for AMCF, in sin(angle); {"beam": N} for a DFT beam; or {"angle_deg": 20}.

  beams: the request, with "codeword" and the element "weights" added. Array Control and Array Channel take it as it is.

file_format: 1
