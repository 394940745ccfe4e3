"""A replayed device's side of its start and stop commands."""

from beatline.sources.devices.protocols.protocol import Protocol
from beatline.sources.source import Options


class Switch:
    def __init__(self, protocol: Protocol) -> None:
        self._commands, self._stop = protocol.start(Options()), protocol.stop
        self._takes_any_channels = protocol.name == "bitalino"  # its start command has their mask
        self._heard = b""
        self.is_on = not self._commands

    def hear(self, data: bytes) -> bytes:
        """Give the answer."""
        answer = b""
        for byte in data if self._commands else b"":
            self._heard = self._heard[-len(self._commands[-1].text) :] + bytes([byte])
            if self._heard.endswith(self._stop):
                self.is_on = False
            elif self._heard.endswith(self._commands[-1].text):
                self.is_on = True
            self.is_on |= self._takes_any_channels and byte & 0b11 == 1
            # By its last byte, as what comes before that may name any channel.
            answer += b"".join(c.answer for c in self._commands if byte == c.text[-1])
        return answer
