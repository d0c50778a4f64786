id: beamtrain_hand_over
label: Hand-over
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: users
  label: Users
  dtype: int
  default: '1'
- id: streams
  label: Streams at once
  dtype: int
  default: '1'
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: bursts
  domain: stream
  dtype: complex
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ users }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ streams }
- domain: message
  id: tallies
  optional: true

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 1 <= users <= testbed.users }
- ${ 1 <= streams <= 16 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.hand_over(${testbed}, ${users}, ${length_tag})

documentation: |-
  Sends each user's own stream in the data periods that the BS gives it, on its trained beam. The testbed needs data.periods.

  Settings:
  Users: how many have a stream, from user 0 on.
  Streams at once: the testbed's RF chains, or its users if they are fewer.
  Length tag: marks the packets of the users' streams.

  Inputs:
  bursts: from Burst Source.
  user: samples within full scale. A period takes as many whole packets as fit; samples outside any packet are cut anywhere. The rest wait.

  Outputs:
  out: to the USRP Sink, or with several RF chains to a Precoder.
  tallies: how many packets were sent, for the BS Trainer's reports.

file_format: 1
