"""What is wired to a board, for `kinf doctor` and `kinf flash`. It prints nothing and changes no chip."""

from ukinf.devices import hardware
from ukinf.drivers.bus import SPIDevice
from ukinf.drivers.identify import identify, identify_spi
from ukinf.gnss import setup


def chips(board: dict) -> list:
    """As `identify` gives them. The address of a chip on SPI is None."""
    found = identify(hardware.i2c(board["i2c"])) if "i2c" in board else []
    if board["imu"]["bus"] == "spi":
        chip = identify_spi(SPIDevice(*hardware.spi(board["spi"])))
        found = ([(None,) + chip[1:]] if chip else []) + found
    return found


def receiver(board: dict) -> dict | None:
    uart = hardware.uart(board["gnss"], 9600, hardware.GNSS_BUFFER)
    baud = setup.find_baud(uart)
    return dict(setup.survey(uart, 2000), baud=baud) if baud else None
