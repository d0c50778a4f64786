id: beamtrain_file_packets
label: File Packets
category: '[Beam Training]'

parameters:
- id: path
  label: File
  dtype: file_open
- id: packet_bytes
  label: Packet bytes
  dtype: int
  default: '200'

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ packet_bytes > 16 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.file_packets(${path}, ${packet_bytes})

documentation: |-
  Sends a file as numbered packets of one length, over and over, for File Assembler.

  Outputs:
  out: the packets' bytes, for Stream to Tagged Stream.

file_format: 1
