id: beamtrain_bs_trainer
label: BS Trainer
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: trainings
  label: Trainings
  dtype: int
  default: '0'
- id: pace
  label: Trains
  dtype: enum
  default: always
  options: [always, asked]
  option_labels: [By itself, Only on request]
  hide: ${ 'part' if pace == 'always' else 'none' }
- id: radio
  label: Radio
  dtype: enum
  default: usrp
  options: [usrp, ideal]
  option_labels: [A USRP, Ideal Radio]
  hide: part
  category: Advanced
- id: chains
  label: RF chains
  dtype: int
  default: '1'
  hide: ${ 'part' if chains == 1 else 'none' }

inputs:
- domain: message
  id: verdicts
- domain: message
  id: measurements
- domain: message
  id: answers
  optional: true
- domain: message
  id: train
  optional: true
- domain: message
  id: radio_events
  optional: true
  hide: ${ radio == 'ideal' }
- domain: message
  id: tallies
  optional: true

outputs:
- domain: message
  id: beams
- domain: message
  id: bursts
- domain: message
  id: clock
  hide: ${ radio != 'ideal' }
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ trainings >= 0 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.bs_trainer(${testbed}, ${trainings}, ${chains})
    % if pace == 'asked':
    self.${id}.wait_for_requests()
    % endif
    beamtrain.stop_when_done(self, self.${id})

documentation: |-
  The base station's protocol: opens each round, repeats it for those who did not answer, and reports every user.

  Settings:
  Trainings: how many to run before the flowgraph stops; 0 runs without end.
  Trains: by itself, one training after another, or only when a message comes to the port train.
  RF chains: how many this flowgraph drives, through a Precoder. It must be the testbed's number.

  Inputs:
  verdicts: from Array Control.
  measurements: from Beam Power.
  radio_events: from async_msgs of the USRP Sink, so that a round whose burst was late or broken is repeated.
  answers: from Side Channel, if the testbed has one.
  train: {"user": N} or {"users": [0, 2]} has those users trained next, and with "sweep": True their reports bring the power of every pair of beams. {"hold": True} with a "user" or an "angle_deg" keeps those beams until {"hold": False}.
  tallies: counts of packets from Hand-over, for the BS's reports.

  Outputs:
  beams: to Array Control.
  bursts: to Burst Source.
  clock: to an Ideal Radio, which also takes the beams and bursts. The Radio setting shows this port.
  reports: one dictionary for each training and user.
  slots: one for each slot, for Capture Sink or Report Log.

file_format: 1
