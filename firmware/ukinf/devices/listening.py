"""What a receiver sends, for `kinf doctor`. It only listens."""

from ukinf.devices import hardware
from ukinf.gnss import setup


def _pulses_during(pin: object, uart: object, milliseconds: int) -> dict:
    pulses = [0]

    def rise(_pin: object) -> None:
        pulses[0] += 1

    wire = hardware.on_rising_edge(pin, rise)
    try:
        return dict(setup.survey(uart, milliseconds), pulses=pulses[0])
    finally:
        wire.irq(None, wire.IRQ_RISING)


def listen(section: dict) -> dict | None:
    """As `setup.survey`, with the baud rate, and the pulses if `section` has a PPS pin."""
    uart = hardware.uart(section, setup.BAUDS[0], hardware.GNSS_BUFFER)
    try:
        baud = setup.find_baud(uart)
        if baud is None:
            return None
        found = _pulses_during(section["pps"], uart, 2000) if "pps" in section else setup.survey(uart, 2000)
        return dict(found, baud=baud)
    finally:
        uart.deinit()  # on MicroPython 1.23 its interrupt would outlive the soft reset that follows
