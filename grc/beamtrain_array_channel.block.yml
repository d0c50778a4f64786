id: beamtrain_array_channel
label: Array Channel
category: '[Beam Training]'

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
  hide: ${ 'part' if testbed else 'none' }
- id: ways
  label: Direction
  dtype: enum
  default: one
  options: [one, both]
  option_labels: [One way, Both ways]
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if ways == 'both' or channel_file else 'part' }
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
- id: bs_elevation_deg
  label: BS elevation (deg)
  dtype: real
  default: '0'
  hide: ${ 'all' if channel_file else 'part' }
- id: ue_elevation_deg
  label: UE elevation (deg)
  dtype: real
  default: '0'
  hide: ${ 'all' if channel_file else 'part' }
- id: snr_db
  label: Slot SNR (dB)
  dtype: real
  default: '20'
- id: channel_file
  label: Channel file
  dtype: file_open
  default: ''
  hide: ${ 'none' if channel_file else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
  category: Advanced

inputs:
- domain: stream
  label: from BS
  dtype: complex
- domain: stream
  label: from UE
  dtype: complex
  hide: ${ ways == 'one' }
- domain: message
  id: bs_beams
  optional: true
  hide: ${ ways == 'both' }
- domain: message
  id: ue_beams
  optional: true
  hide: ${ ways == 'both' }

outputs:
- domain: stream
  label: to UE
  dtype: complex
- domain: stream
  label: to BS
  dtype: complex
  hide: ${ ways == 'one' }

asserts:
- ${ isinstance(testbed, beamtrain.testbed) }
- ${ 0 <= user < 64 }
- ${ seed >= 0 }
- ${ -90 <= bs_angle_deg <= 90 }
- ${ -90 <= ue_angle_deg <= 90 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.array_channel(${testbed}, ${channel_file}, ${user}, ${seed})
    self.${id}.set_angles_deg(${bs_angle_deg}, ${ue_angle_deg})
    self.${id}.set_elevations_deg(${bs_elevation_deg}, ${ue_elevation_deg})
    self.${id}.set_snr_db(${snr_db})
  callbacks:
  - set_angles_deg(${bs_angle_deg}, ${ue_angle_deg})
  - set_elevations_deg(${bs_elevation_deg}, ${ue_elevation_deg})
  - set_snr_db(${snr_db})

documentation: |-
  Applies the BS's and one UE's beams and the paths between them to a stream, and adds noise, for flowgraphs with no USRP. It is narrowband, and the same in both directions. Both arrays start at broadside.

  Settings:
  Direction: Both ways joins two Ideal Stations. One way takes any stream, and its beams as messages.
  User: give each channel its own. It picks the noise, and the paths in a channel file.
  Angles and elevations: of the one path, from each array's broadside. A channel file (CSV, Q-D, Sionna, DeepMIMO, InSite or CDL) replaces them.
  Slot SNR: in a unit slot before array gain, for an input at the testbed's amplitude. One way, it sets the noise. Both ways, it sets the signal's level, so a weak user brings the BS no more noise than a strong one.

  Inputs:
  from BS, from UE: a "weights" tag switches the sender's beam, as Ideal Radio does.
  bs_beams, ue_beams: as for Array Control. A "tick" counts samples of the stream.

file_format: 1
