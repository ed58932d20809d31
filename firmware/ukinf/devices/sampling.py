"""Reads the chips into the filter's inputs. A chip that fails or falls silent is counted, and set up again."""

from kinf_shared import health
from ukinf.devices import hardware
from ukinf.drivers.bind import bind
from ukinf.drivers.bus import I2CDevice, SPIDevice
from ukinf.runtime import engine
from ukinf.runtime.clock import ticks_add, ticks_diff, ticks_us
from ukinf.runtime.counters import count

_SILENT = 250_000  # microseconds
_EARLY = 1000  # by which a slow sensor may be read ahead of time, so that jitter does not put it off by a step


class Sensor:
    """`chip` is its entry in the rig: role, family, address, rate and the driver's further arguments."""

    def __init__(self, loaded: engine.Engine, device: object, chip: dict) -> None:
        self._role, self._memory = chip["role"], loaded.memory
        family = engine.module("ukinf.drivers." + chip["family"])
        self._faults: type[Exception] = OSError
        if chip["family"] == "own":  # whose mistakes must not stop the filter, and for whom ulab's view would allocate
            memory, self._faults = loaded.memory, Exception
            start = memory.offsets[self._role + "_values"] // memory.width
            values = memoryview(memory.reals)[start : start + family.VALUES[self._role]]
            self._driver = family.Driver(device, values, chip["rate"], self._role)
        else:
            raw = loaded.memory.field(self._role + "_bytes")
            self._driver = family.Driver(device, raw, chip["rate"], *chip["ranges"])
        self._convert, self._convert_handle = loaded.bind(chip.get("reader", "read_" + self._role))
        self._counters = loaded.memory.field("health")
        self._patience = max(_SILENT, 4_000_000 // chip["rate"])
        self._started = False
        self._revive()

    def _revive(self) -> None:
        """A chip that was absent at power-up gets its full start, which allocates and takes time."""
        try:
            if self._started:
                self._driver.configure()
            else:
                self._driver.start()
                bind(self._memory, self._role, self._driver)
                self._started = True
        except self._faults:
            count(self._counters, health.BUS_ERRORS)
        except MemoryError:
            count(self._counters, health.BUS_ERRORS)
        self._heard = ticks_us()

    def read(self, now: int) -> bool:
        try:
            if self._started and self._driver.read():
                self._convert(self._convert_handle)
                self._heard = now
                return True
        except self._faults:
            count(self._counters, health.BUS_ERRORS)
        if not 0 <= ticks_diff(now, self._heard) <= self._patience:
            count(self._counters, health.SILENCES)
            self._revive()
        return False


class SlowSensor(Sensor):
    """Read at its own rate, after the IMU. In other steps its input is NaN."""

    def __init__(self, loaded: engine.Engine, device: object, chip: dict) -> None:
        super().__init__(loaded, device, chip)
        self._clear, self._clear_handle = loaded.bind("no_" + chip["role"])
        self._period, self._due, self._fresh = 1_000_000 // chip["rate"], self._heard, True

    def gather(self, now: int) -> None:
        if self._fresh:
            self._clear(self._clear_handle)
            self._fresh = False
        if not 0 < ticks_diff(self._due, now) <= self._period:
            self._due = ticks_add(now, self._period - _EARLY)
            self._fresh = self.read(now)


def connect(loaded: engine.Engine, rig: dict) -> tuple[Sensor | None, list]:
    """The IMU, and the slow sensors."""
    board, imu, slow = rig["board"], None, []
    bus = hardware.i2c(board["i2c"]) if any(chip["address"] is not None for chip in rig["chips"]) else None
    for chip in rig["chips"]:
        device: object = None if chip["address"] is None else I2CDevice(bus, chip["address"])
        if board[chip["role"]].get("bus") == "spi":
            device = SPIDevice(*hardware.spi(board["spi"]))
        if chip["role"] == "imu":
            imu = Sensor(loaded, device, chip)
        else:
            slow.append(SlowSensor(loaded, device, chip))
    return imu, slow
