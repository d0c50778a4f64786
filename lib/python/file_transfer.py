"""A file as numbered packets, for the example that sends one through the data periods.

A packet is the file's size and the packet's offset, as two 64-bit integers, then its part of the
file. The link has no acknowledgements, so the sender goes round and round.
"""

import os
import struct
from typing import Any, Optional

import numpy as np
from gnuradio import gr

from .flowgraph import Path

HEADER = struct.Struct("<QQ")


def part_bytes(packet_bytes: int) -> int:
    if packet_bytes <= HEADER.size:
        raise ValueError(f"packet_bytes is {packet_bytes}, and must be above {HEADER.size}")
    return packet_bytes - HEADER.size


class file_packets(gr.sync_block):  # type: ignore[misc]
    """Sends a file as packets of one length, over and over."""

    def __init__(self, path: Path, packet_bytes: int = 200) -> None:
        super().__init__("file_packets", None, [np.uint8])
        self.part_bytes = part_bytes(packet_bytes)
        with open(path, "rb") as file:
            self.contents = file.read()
        self.offset = 0
        self.pending = b""

    def work(self, _: Any, outputs: Any) -> int:
        if not self.pending:
            start, end = self.offset, self.offset + self.part_bytes
            part = self.contents[start:end]
            header = HEADER.pack(len(self.contents), self.offset)
            self.pending = header + part.ljust(self.part_bytes, b"\0")
            self.offset = (self.offset + len(part)) % max(len(self.contents), 1)
        count = min(len(outputs[0]), len(self.pending))
        outputs[0][:count] = np.frombuffer(self.pending[:count], np.uint8)
        self.pending = self.pending[count:]
        return count


class file_assembler(gr.sync_block):  # type: ignore[misc]
    """Gathers whole packets from file_packets, and writes the file once it has them all."""

    def __init__(self, path: Path, packet_bytes: int = 200) -> None:
        super().__init__("file_assembler", [np.uint8], None)
        self.part_bytes = part_bytes(packet_bytes)
        if os.path.lexists(path):
            raise ValueError(f"{path} exists; give another name")
        if not os.fspath(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
            raise ValueError(f"'{path}' cannot be written")
        self.path = path
        self.pending = b""
        self.size: Optional[int] = None
        self.parts: dict[int, bytes] = {}
        self.packets = 0
        self.finished = False

    def done(self) -> bool:
        """Whether the file has been written."""
        return self.finished

    def work(self, inputs: Any, _: Any) -> int:
        self.pending += inputs[0].tobytes()
        length = HEADER.size + self.part_bytes
        while len(self.pending) >= length:
            packet, self.pending = self.pending[:length], self.pending[length:]
            if not self.finished:
                self.take(packet)
        return len(inputs[0])

    def take(self, packet: bytes) -> None:
        size, offset = HEADER.unpack_from(packet)
        if offset % self.part_bytes != 0 or offset >= max(size, 1):
            return
        if size != self.size:
            self.size, self.parts, self.packets = size, {}, 0
        start, end = HEADER.size, HEADER.size + size - offset
        self.parts[offset] = packet[start:end]
        self.packets += 1
        if len(self.parts) * self.part_bytes < size:
            return
        try:
            with open(self.path, "xb") as file:
                file.writelines(part for _, part in sorted(self.parts.items()))
            print(f"{self.path}: {size} bytes, whole after {self.packets} packets", flush=True)
        except OSError as fault:
            self.logger.error(f"{self.path}: {fault.strerror}")
        self.finished = True
