id: beamtrain_live_view
label: Live View
category: '[Beam Training]'
flags: [need_qt_gui]

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: reports
- domain: message
  id: slots
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }

templates:
  imports: |-
    from gnuradio import beamtrain
    import gnuradio.beamtrain.qt
  make: |-
    beamtrain.qt.live_view(${testbed})
    ${gui_hint() % f'self.{id}.widget'}

documentation: |-
  Draws the BS's beams round by round, each user's direction, the slots' powers, SNR over time, and the fault counters. It drops what it cannot draw in time, so it never holds the radio back.

  Inputs:
  slots: from any of the stations. The BS's give the beams. A slot's power is known only where it was received, which for most is at a UE.
  reports: from the BS, or from a UE where there is no BS.

file_format: 1
