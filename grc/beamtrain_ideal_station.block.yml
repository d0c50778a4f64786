id: beamtrain_ideal_station
label: Ideal Station
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: station
  label: Station
  dtype: string
  default: bs
  options: [bs, ue0, ue1, ue2, ue3]
- id: trainings
  label: Trainings
  dtype: int
  default: '0'
  hide: ${ 'none' if station == 'bs' else 'all' }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ station in testbed.stations }
- ${ trainings >= 0 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.ideal_station(${testbed}, ${station}, ${trainings})
    beamtrain.stop_when_done(self, self.${id})

documentation: |-
  A whole BS or UE for flowgraphs with no USRP: Burst Sync, Beam Power, a Trainer and an Ideal Radio, wired together. Join each UE to the BS with an Array Channel set to Both ways.

  Settings:
  Station: bs, ue0, ue1, ...
  Trainings: how many the BS runs before the flowgraph stops; 0 runs without end.

  Inputs:
  in: what it receives. For the BS, Add what the channels bring.

  Outputs:
  out: what it sends, tagged with its beams.
  slots, reports: as from a Trainer, for Live View or Report Log.

file_format: 1
