id: beamtrain_ue_trainer
label: UE Trainer
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: user
  label: User
  dtype: int
  default: '0'
- id: radio
  label: Radio
  dtype: enum
  default: usrp
  options: [usrp, ideal]
  option_labels: [A USRP, Ideal Radio]
  hide: part
  category: Advanced

inputs:
- domain: message
  id: verdicts
- domain: message
  id: measurements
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
  id: answers
  optional: true
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 0 <= user < testbed.users }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.ue_trainer(${testbed}, ${user})
    beamtrain.stop_when_done(self, self.${id})

documentation: |-
  A user's protocol: follows the BS's rounds, answers them, and reports its own result.

  Settings:
  User: its number, from 0. No two UEs may share one.

  Inputs:
  verdicts: from Array Control.
  measurements: from Beam Power.
  radio_events: from async_msgs of the USRP Sink, so that a round whose burst was late or broken is repeated.
  tallies: counts of packets from Test Packet Counter, for the BS's reports.

  Outputs:
  beams: to Array Control.
  bursts: to Burst Source.
  clock: to an Ideal Radio, which also takes the beams and bursts. The Radio setting shows this port.
  answers: to Side Channel, if the testbed has one.
  reports: one dictionary for each training.
  slots: one for each slot, for Capture Sink or Report Log.

file_format: 1
