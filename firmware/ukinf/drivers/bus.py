"""A chip's registers, over I²C or SPI. Nothing here allocates, and a bus error is the caller's to handle."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SPI_READ = const(0x80)


class Device:
    address: "int | None" = None  # None on SPI
    padded = False  # whether, on SPI, the chip sends a meaningless byte ahead of each answer

    def __init__(self) -> None:
        self._byte = bytearray(1)

    def read_into(self, register: int, buffer: "bytearray | memoryview") -> None:
        raise NotImplementedError

    def write_from(self, register: int, buffer: "bytes | bytearray") -> None:
        raise NotImplementedError

    def write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self.write_from(register, self._byte)

    def read(self, register: int) -> int:
        self.read_into(register, self._byte)
        return self._byte[0]


class I2CDevice(Device):
    def __init__(self, i2c: "Any", address: int) -> None:
        super().__init__()
        self.i2c, self._read_memory, self.address = i2c, i2c.readfrom_mem_into, address

    def read_into(self, register: int, buffer: "bytearray | memoryview") -> None:
        self._read_memory(self.address, register, buffer)

    def write_from(self, register: int, buffer: "bytes | bytearray") -> None:
        self.i2c.writeto_mem(self.address, register, buffer)


class SPIDevice(Device):
    """Every chip here takes the top bit of the first byte for "read", and is selected by a low pin."""

    def __init__(self, spi: "Any", cs_pin: "Any") -> None:
        super().__init__()
        self.spi, self.cs, self._command = spi, cs_pin, bytearray(1)
        cs_pin(1)

    def read_into(self, register: int, buffer: "bytearray | memoryview") -> None:
        self._command[0] = register | _SPI_READ
        self._transfer(buffer)

    def write_from(self, register: int, buffer: "bytes | bytearray") -> None:
        self._command[0] = register & ~_SPI_READ
        self._transfer(buffer)

    def _transfer(self, buffer: "bytes | bytearray | memoryview") -> None:
        self.cs(0)
        try:
            self.spi.write(self._command)
            if self._command[0] & _SPI_READ:
                if self.padded:
                    self.spi.readinto(self._command)
                self.spi.readinto(buffer)
            else:
                self.spi.write(buffer)
        finally:
            self.cs(1)
