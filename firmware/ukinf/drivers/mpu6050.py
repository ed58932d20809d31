"""InvenSense MPU-6050, MPU-6500, MPU-9250 and MPU-9255. On SPI their settings need a clock of at most 1 MHz."""

from micropython import const

from ukinf.drivers.bus import Device
from ukinf.drivers.identify import expect
from ukinf.drivers.sensor import DEGREE, GRAVITY, Sensor, choose
from ukinf.runtime.clock import sleep_ms

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_GYRO_CONFIG = const(0x1B)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG_2 = const(0x1D)
_INT_PIN_CFG = const(0x37)
_INT_ENABLE = const(0x38)
_INT_STATUS = const(0x3A)
_ACCEL_XOUT_H = const(0x3B)
_SIGNAL_PATH_RESET = const(0x68)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)

_DATA_READY = const(0x01)
_RESET = const(0x80)
_ALL_PATHS = const(0x07)
_AWAKE_ON_GYRO_CLOCK = const(0x01)
_I2C_OFF = const(0x10)
_PULSE_HIGH = const(0x00)

_BANDWIDTHS = (188, 98, 42, 20, 10)  # Hz, of the filters 1 to 5; filter 6 has 5 Hz
_COUNTS_PER_DEGREE = (131.0, 65.5, 32.8, 16.4)


class Driver(Sensor):
    layout = (True, 8, 0)

    def __init__(
        self, device: Device, buffer: memoryview, rate: float, gyro_range: int = 2000, accel_range: int = 16
    ) -> None:
        super().__init__(device, buffer[:14], _INT_STATUS, _DATA_READY, _ACCEL_XOUT_H)
        self._flags = bytearray(_INT_STATUS - _INT_ENABLE + 1)
        self._gyro = choose("gyro_range", gyro_range, {250: 0, 500: 1, 1000: 2, 2000: 3})
        self._accel = choose("accel_range", accel_range, {2: 0, 4: 1, 8: 2, 16: 3})
        if not 0 < rate <= 1000:
            raise ValueError("rate must be above 0 and at most 1000 Hz, not %s: the chip has 1000 / n" % rate)
        self._divider = min(int(1000 / rate), 250)
        self.output_rate = 1000 // self._divider
        self.scales = DEGREE / _COUNTS_PER_DEGREE[self._gyro], GRAVITY / (16384 >> self._accel)

    def start(self) -> None:
        self.name = expect(self._device, "mpu6050")
        first_generation = self.name == "MPU-6050"
        self.temperature = (6, 1 / 340, 36.53) if first_generation else (6, 1 / 333.87, 21.0)
        low_pass = 1 + sum(2 * bandwidth > self.output_rate for bandwidth in _BANDWIDTHS)
        self._settings = (
            (_PWR_MGMT_1, _AWAKE_ON_GYRO_CLOCK),
            (_USER_CTRL, _I2C_OFF if self._device.address is None else 0),
            (_CONFIG, low_pass),
            (_SMPLRT_DIV, self._divider - 1),
            (_GYRO_CONFIG, self._gyro << 3),
            (_ACCEL_CONFIG, self._accel << 3),
            (_INT_PIN_CFG, _PULSE_HIGH),
        )
        if not first_generation:
            self._settings += ((_ACCEL_CONFIG_2, low_pass),)
        self._settings += ((_INT_ENABLE, _DATA_READY),)
        self._device.write(_PWR_MGMT_1, _RESET)
        sleep_ms(100)
        if self._device.address is None:
            self._device.write(_SIGNAL_PATH_RESET, _ALL_PATHS)
            sleep_ms(100)
        self.configure()
        sleep_ms(50)  # the gyro spins up

    def read(self) -> bool:
        """After a power cut the later chips wake by themselves, in another range. Those samples are not passed on."""
        flags = self._flags
        self._read_into(_INT_ENABLE, flags)
        if flags[0] != _DATA_READY or not flags[-1] & _DATA_READY:
            return False
        self._read_into(_ACCEL_XOUT_H, self._sample)
        return True
