id: beamtrain_file_assembler
label: File Assembler
category: '[Beam Training]'

parameters:
- id: path
  label: File
  dtype: file_save
- id: packet_bytes
  label: Packet bytes
  dtype: int
  default: '200'

inputs:
- domain: stream
  dtype: byte

asserts:
- ${ packet_bytes > 16 }

templates:
  imports: from gnuradio import beamtrain
  make: |-
    beamtrain.file_assembler(${path}, ${packet_bytes})
    beamtrain.stop_when_done(self, self.${id})

documentation: |-
  Gathers the packets of File Packets. Once it has them all it writes the file, which must be new, and stops the flowgraph.

  Inputs:
  in: whole packets, as an OFDM Receiver gives those that pass its CRC.

file_format: 1
