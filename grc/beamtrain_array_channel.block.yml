id: beamtrain_array_channel
label: Array Channel
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: bs_angle_deg
  label: BS angle (deg)
  dtype: real
  default: '20'
  hide: ${ 'all' if channel_file else 'none' }
- id: ue_angle_deg
  label: UE angle (deg)
  dtype: real
  default: '-10'
  hide: ${ 'all' if channel_file else 'none' }
- id: snr_db
  label: Slot SNR (dB)
  dtype: real
  default: '20'
- id: channel_file
  label: Channel file
  dtype: file_open
  default: ''
  hide: part
- id: user
  label: User in the file
  dtype: int
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
  category: Advanced

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: bs_beams
  optional: true
- domain: message
  id: ue_beams
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ user >= 0 }
- ${ seed >= 0 }
- ${ -90 <= bs_angle_deg <= 90 }
- ${ -90 <= ue_angle_deg <= 90 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.array_channel(${testbed}, ${channel_file}, ${user}, ${seed})
    self.${id}.set_angles_deg(${bs_angle_deg}, ${ue_angle_deg})
    self.${id}.set_snr_db(${snr_db})
  callbacks:
  - set_angles_deg(${bs_angle_deg}, ${ue_angle_deg})
  - set_snr_db(${snr_db})

documentation: |-
  Applies both arrays' beams and the paths between them to a stream, and adds noise, for flowgraphs with no USRP. It is narrowband, and the same in both directions.

  Angles: of the one path, from each array's broadside. A channel file (CSV, Q-D or CDL) replaces them.

  Slot SNR: in a unit slot before array gain, for an input at the testbed's amplitude.

  bs_beams, ue_beams: as for Array Control. A "tick" counts samples of this stream. Both arrays start at broadside.

file_format: 1
