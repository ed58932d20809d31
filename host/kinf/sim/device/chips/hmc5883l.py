"""HMC5883L, after Betaflight's driver and I2Cdev. Its ready flag stays set, and a new gain comes late."""

from .chip import FIELD, GAUSS, Chip, unit

CONFA, CONFB, MODE, DATA, STATUS, IDA = 0x00, 0x01, 0x02, 0x03, 0x09, 0x0A
CONTINUOUS, SINGLE, IDLE, READY, OVERFLOW = 0, 1, 3, 0x01, -4096

UNITS = [unit(GAUSS / counts) for counts in (1370, 1090, 820, 660, 440, 390, 330, 230)]
PERIODS = (1_333_333, 666_667, 333_333, 133_333, 66_667, 33_333, 13_333, 0)
PLACES = (DATA, DATA + 4, DATA + 2)


class Hmc5883l(Chip):
    address = 0x1E
    has_spi = False

    def _defaults(self) -> None:
        registers = self.registers
        registers[CONFA], registers[CONFB], registers[MODE] = 0x10, 0x20, SINGLE
        self._gain = 1
        registers[IDA], registers[IDA + 1], registers[IDA + 2] = self.identity, 0x34, 0x33

    def _write(self, register: int, value: int) -> None:
        if register <= MODE:
            self.registers[register] = value

    def _period(self) -> int:
        mode = self.registers[MODE] & 3
        return PERIODS[self.registers[CONFA] >> 2 & 7] if mode == CONTINUOUS else 6000 if mode == SINGLE else 0

    def _sample(self) -> bool:
        registers = self.registers
        for axis in range(3):
            counts = self._counts(FIELD + axis, UNITS[self._gain])
            self._put(PLACES[axis], counts if -2048 <= counts < 2048 else OVERFLOW, True)
        registers[STATUS], self._gain = READY, registers[CONFB] >> 5
        if registers[MODE] & 3 == SINGLE:
            registers[MODE] = IDLE
        return False
