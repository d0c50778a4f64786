id: beamtrain_testbed
label: Testbed
category: '[Beam Training]'
flags: [show_id]

parameters:
- id: source
  label: Source
  dtype: enum
  default: here
  options: [here, file, recording]
  option_labels: [These settings, A testbed file, A recording]
  hide: part
- id: recording
  label: Recording
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'recording' else 'all' }
- id: path
  label: Testbed file
  dtype: file_open
  default: ''
  hide: ${ 'none' if source != 'here' else 'all' }
- id: version
  label: Defaults
  dtype: enum
  default: '1'
  options: ['1', '2']
  option_labels: [Version 1, Version 2]
  hide: ${ 'none' if source == 'here' else 'all' }
- id: users
  label: Users
  dtype: int
  default: '4'
  hide: ${ 'none' if source == 'here' else 'all' }
- id: bs_antennas
  label: BS antennas
  dtype: int
  default: '32'
  hide: ${ 'none' if source == 'here' else 'all' }
- id: ue_antennas
  label: UE antennas
  dtype: int
  default: '8'
  hide: ${ 'none' if source == 'here' else 'all' }
- id: scheme
  label: Scheme
  dtype: string
  default: refined
  options: [auto, probe, refined, verified, simultaneous, tdma, sweep, steered-sweep, squeezed-sweep, split, own]
  option_labels: [The quickest (auto), Probe, Refined, Refined and verified, Simultaneous (as in the paper), TDMA, Sweep, Steered sweep, Squeezed sweep, Split (several RF chains), Your own (see Code)]
  hide: ${ 'none' if source == 'here' else 'all' }
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: 1e6
  hide: ${ 'none' if source == 'here' else 'all' }
- id: code
  label: Code
  dtype: file_open
  default: ''
  hide: ${ 'none' if code or scheme == 'own' else 'part' }
- id: bs_rows
  label: BS rows
  dtype: int
  default: '1'
  hide: ${ 'all' if source != 'here' else 'part' if bs_rows == 1 else 'none' }
  category: BS
- id: bs_driver
  label: BS driver
  dtype: string
  default: link
  options: [link, index, bbox, bbox-duo, sivers, adar1000, fixed, python]
  option_labels: [Array link, Parallel beam number, TMYTEK BBox, TMYTEK BBox Duo, Sivers, ADAR1000, One antenna, Python class]
  hide: ${ 'all' if source != 'here' else 'part' if bs_driver == 'link' else 'none' }
  category: BS
- id: bs_radio
  label: BS radio
  dtype: string
  default: virtual
  options: [virtual, b2xx, e320, x3x0, n3xx, n320, x410]
  option_labels: [Virtual, B2xx, E320, X3x0, N3xx, N320, X410]
  hide: ${ 'all' if source != 'here' else 'part' if bs_radio == 'virtual' else 'none' }
  category: BS
- id: bs_keys
  label: Other BS keys
  dtype: raw
  default: '{}'
  hide: ${ 'part' if source == 'here' else 'all' }
  category: BS
- id: ue_rows
  label: UE rows
  dtype: int
  default: '1'
  hide: ${ 'all' if source != 'here' else 'part' if ue_rows == 1 else 'none' }
  category: UE
- id: ue_driver
  label: UE driver
  dtype: string
  default: link
  options: [link, index, bbox, bbox-duo, sivers, adar1000, fixed, python]
  option_labels: [Array link, Parallel beam number, TMYTEK BBox, TMYTEK BBox Duo, Sivers, ADAR1000, One antenna, Python class]
  hide: ${ 'all' if source != 'here' else 'part' if ue_driver == 'link' else 'none' }
  category: UE
- id: ue_radio
  label: UE radio
  dtype: string
  default: virtual
  options: [virtual, b2xx, e320, x3x0, n3xx, n320, x410]
  option_labels: [Virtual, B2xx, E320, X3x0, N3xx, N320, X410]
  hide: ${ 'all' if source != 'here' else 'part' if ue_radio == 'virtual' else 'none' }
  category: UE
- id: ue_keys
  label: Other UE keys
  dtype: raw
  default: '{}'
  hide: ${ 'part' if source == 'here' else 'all' }
  category: UE
- id: keys
  label: Other keys
  dtype: raw
  default: '{}'
  hide: ${ 'part' if source == 'here' else 'all' }
  category: Advanced

templates:
  imports: from gnuradio import beamtrain
  var_make: |-
    % if source == 'file':
    self.${id} = ${id} = beamtrain.testbed(${path}, ${code})
    % elif source == 'recording':
    self.${id} = ${id} = beamtrain.testbed.of_recording(${recording}, ${path}, ${code})
    % else:
    self.${id} = ${id} = beamtrain.testbed.with_sizes(
        ${users}, ${bs_antennas}, ${ue_antennas}, ${scheme}, ${sample_rate_hz}, ${keys}, ${code},
        version=${version},
        bs={'rows': ${bs_rows}, 'driver': ${bs_driver}, 'radio': ${bs_radio}, **${bs_keys}},
        ue={'rows': ${ue_rows}, 'driver': ${ue_driver}, 'radio': ${ue_radio}, **${ue_keys}})
    % endif

value: >-
  ${ beamtrain.testbed(path, code) if source == 'file'
  else beamtrain.testbed.of_recording(recording, path, code) if source == 'recording'
  else beamtrain.testbed.with_sizes(users, bs_antennas, ue_antennas, scheme, sample_rate_hz, keys, code,
  version=int(version),
  bs=dict(dict(rows=bs_rows, driver=bs_driver, radio=bs_radio), **bs_keys),
  ue=dict(dict(rows=ue_rows, driver=ue_driver, radio=ue_radio), **ue_keys)) }

documentation: |-
  Describes the testbed once, for all the blocks that name this variable. They look for the ID "testbed", so give it that one. Every station must have the same testbed.

  Other blocks can read every key, as in testbed.air.sample_rate_hz or testbed.bs.frequency_hz. testbed.equipment('ue1') gives one station's keys, where the UEs differ. testbed.device_args('ue0') names a station's radio with its master clock, and testbed.stream_args('ue0') gives the USRP Source its packet size.

  Settings:
  Source: the settings here; a testbed file, as "beamtrain init" writes (none means the defaults); or the testbed that a recording holds, unless a file is named too.
  Defaults: the version of the testbed file whose defaults apply. Choose 2, which has the quicker air protocol, unless these stations must train with those of release 0.1.
  Code: a .py or .so file with a scheme or array of your own. Companion runs it when it checks the flowgraph.
  Rows: more than 1 makes a planar array of that end's antennas, so 16 antennas in 4 rows are 4 x 4.
  Driver, Radio: that end's array and USRP. For real radios, a file from "beamtrain init" also has a rate, slots and margins that suit them.
  Other BS keys, Other UE keys: any more keys of that end, as in {'calibration': 'bs.json'}, or for a Python class {'code': 'tlkcore', 'code_args': 'SERIAL'}. Rows and columns there take the place of that end's antennas.
  Other keys: any key of the testbed file, as in {'training': {'tracking': True}, 'ue1': {'driver': 'fixed'}}. The manual's reference.md lists them all.

file_format: 1
