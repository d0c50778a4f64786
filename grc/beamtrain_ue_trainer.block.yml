id: beamtrain_ue_trainer
label: UE Trainer
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- domain: message
  id: measurements
- domain: message
  id: verdicts

outputs:
- domain: message
  id: bursts
- domain: message
  id: beams
- domain: message
  id: reports
  optional: true
- domain: message
  id: slots
  optional: true
- domain: message
  id: answers
  optional: true

asserts:
- ${ 0 <= user < testbed.users }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.ue_trainer(${testbed}, ${user})

documentation: |-
  A user's protocol: follows the BS's rounds, answers them, and reports its own result.

  User: its number, from 0. No two UEs may share one.

  answers: to Side Channel, if the testbed has one.

  measurements: from Beam Power. verdicts: from Array Control.

  bursts: to Burst Source. beams: to Array Control. reports: one dictionary for each training and user. slots: one for each slot, for Capture Sink or Report Log.

file_format: 1
