id: beamtrain_beam_plot
label: Beam Plot
category: '[Beam Training]'
flags: [need_qt_gui]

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
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: beams

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ side in ('bs', 'ue') }

templates:
  imports: |-
    from gnuradio import beamtrain
    import gnuradio.beamtrain.qt
  make: |-
    beamtrain.qt.beam_plot(${testbed}, ${side})
    ${gui_hint() % f'self.{id}.widget'}

documentation: |-
  Draws one beam's gain over a single element, in dB, against the angle from broadside. A planar array's is drawn as a map over both angles.

  Inputs:
  beams: from Codeword, or any request that Codeword takes.

file_format: 1
