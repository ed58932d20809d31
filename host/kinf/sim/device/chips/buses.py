"""Stand-ins for `machine.I2C` and `machine.SPI`, with models of chips on them."""

import errno

from .chip import Chip

_ABSENT, _GLITCH = OSError(errno.ENODEV), OSError(errno.EIO)


class I2C:
    def __init__(self, chips: list[Chip]) -> None:
        self.chips = chips
        self.failures = 0  # so many of the next transfers fail

    def scan(self) -> list[int]:
        behind = [chip.behind for chip in self.chips if chip.behind is not None and chip.bypassing()]
        return sorted(chip.address for chip in self.chips + behind)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        self._answering(address).read_into(register, buffer)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        buffer = bytearray(count)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, buffer: bytes) -> None:
        self._answering(address).write(register, buffer)

    def _answering(self, address: int) -> Chip:
        if self.failures:
            self.failures -= 1
            error = _GLITCH
        else:
            for chip in self.chips:
                if chip.address == address:
                    return chip
                if chip.behind is not None and chip.behind.address == address and chip.bypassing():
                    return chip.behind
            error = _ABSENT
        error.__traceback__ = None  # or it would grow with every use
        raise error


class SPI:
    """With its chip deselected, or None, it reads 0xFF."""

    def __init__(self, chip: "Chip | None") -> None:
        self.chip = chip
        self._selected = False

    def cs(self, level: int) -> None:
        if self.chip and not level and not self._selected:
            self.chip.select()
        self._selected = not level

    def write(self, buffer: bytes) -> None:
        for byte in buffer:
            self._exchange(byte)

    def readinto(self, buffer: bytearray, write: int = 0) -> None:
        for k in range(len(buffer)):
            buffer[k] = self._exchange(write)

    def write_readinto(self, outgoing: bytes, incoming: bytearray) -> None:
        if len(outgoing) != len(incoming):
            raise ValueError("buffers must be the same length")
        for k in range(len(incoming)):
            incoming[k] = self._exchange(outgoing[k])

    def _exchange(self, byte: int) -> int:
        return self.chip.transfer(byte) if self.chip and self._selected else 0xFF
