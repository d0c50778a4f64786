"""The parts of TLKCore's public names that a beamformer needs, as TMYTEK's examples use them."""

import enum

RetCode = enum.Enum("RetCode", "OK ERROR")
RFMode = enum.Enum("RFMode", "TX RX")
DevInterface = enum.Enum("DevInterface", "LAN COMPORT USB ALL")
