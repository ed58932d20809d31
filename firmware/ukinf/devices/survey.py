"""What is wired to a board, for `kinf doctor` and `kinf flash`. It prints nothing."""

from ukinf.devices import hardware, listening
from ukinf.drivers.bus import SPIDevice
from ukinf.drivers.discover import on_i2c, on_spi


def chips(board: dict) -> list:
    """As `identify` gives them, with those that take more to find. The address of a chip on SPI is None."""
    found = on_spi(SPIDevice(*hardware.spi(board["spi"]))) if board["imu"]["bus"] == "spi" else []
    return found + (on_i2c(hardware.i2c(board["i2c"])) if "i2c" in board else [])


def receiver(board: dict) -> dict | None:
    return listening.listen(board["gnss"])
