"""Finds the serial port of a board."""

from serial.tools.list_ports import comports

from kinf.base.errors import KinfError

# Raspberry Pi, MicroPython, Espressif and Teensy; then the serial bridges of Silicon Labs, WCH and FTDI.
_NATIVE = {0x2E8A, 0xF055, 0x303A, 0x16C0}
_BRIDGES = {0x10C4, 0x1A86, 0x0403}
_MAKERS = {0x239A, 0x1B4F, 0x1FFB, 0x15BA, 0x2341}  # Adafruit, SparkFun, Pololu, Olimex, Arduino: often other firmware


def find_port() -> str:
    """Only if there is no doubt: flashing interrupts whatever is behind the port."""
    ports = sorted(comports())
    tiers = ([port for port in ports if port.vid in vendors] for vendors in (_NATIVE, _BRIDGES, _MAKERS))
    likely = next((tier for tier in tiers if tier), [])
    if len(likely) == 1:
        return str(likely[0].device)
    if likely:
        listed = ", ".join(f"{port.device} ({port.description})" for port in likely)
        raise KinfError(f"there are several boards: choose one with --port. Found {listed}")
    raise KinfError(
        "no board was found on USB: check that the cable carries data, or give --port (sim is the simulator)"
    )
