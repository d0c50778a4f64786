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
  options: [auto, probe, refined, verified, simultaneous, tdma, sweep, steered-sweep, squeezed-sweep, own]
  option_labels: [The quickest (auto), Probe, Refined, Refined and verified, Simultaneous (as in the paper), TDMA, Sweep, Steered sweep, Squeezed sweep, Your own (see Code)]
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
        ${users}, ${bs_antennas}, ${ue_antennas}, ${scheme}, ${sample_rate_hz}, ${keys}, ${code})
    % endif

value: >-
  ${ beamtrain.testbed(path, code) if source == 'file'
  else beamtrain.testbed.of_recording(recording, path, code) if source == 'recording'
  else beamtrain.testbed.with_sizes(users, bs_antennas, ue_antennas, scheme, sample_rate_hz, keys, code) }

documentation: |-
  Describes the testbed once, for all the blocks that name this variable. They look for the ID "testbed", so give it that one. Every station must have the same testbed.

  Other blocks can read every key, as in testbed.air.sample_rate_hz or testbed.bs.frequency_hz. testbed.equipment('ue1') gives one station's keys, where the UEs differ. testbed.device_args('ue0') names a station's radio with its master clock, and testbed.stream_args('ue0') gives the USRP Source its packet size.

  Settings:
  Source: the settings here; a testbed file, as "beamtrain init" writes (none means the defaults); or the testbed that a recording holds, unless a file is named too.
  Code: a .py or .so file with a scheme or array of your own. Companion runs it when it checks the flowgraph.
  Other keys: any more keys of the testbed file, as in {'air': {'turnaround_ms': 10}}. Rows and columns, as in {'bs': {'rows': 4, 'columns': 4}}, take the place of that end's antennas.

file_format: 1
