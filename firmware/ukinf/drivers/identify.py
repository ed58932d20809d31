"""Tells chips apart by their identity registers, since a breakout's label is often wrong. It writes nothing.

A finding is `(address, name, family, role, remark)`. The family is a module of `ukinf.drivers`, such as "mpu6050",
or None for a chip that cannot be used; the remark then says why. On SPI the address is None.
"""

from micropython import const

from ukinf.drivers.bus import Device, I2CDevice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_DRIVER = "kinf has no driver for it"
_AS_MPU = "often sold as an MPU-6050 or MPU-9250"
_AS_HMC = "often sold as an HMC5883L"
_MPU, _LSM, _AKM = "mpu6050", "lsm6ds", "ak8963"
_I2C_ONLY, _SPI, _PADDED_SPI = const(0), const(1), const(2)

# Role, I²C addresses, identity register, its SPI, and {identity: (name, family, remark)}.
# The order matters: a chip may hold anything where the later ones keep their identity.
_PROBES: tuple = (
    (
        "imu",
        (0x68, 0x69),
        0x75,
        _SPI,
        {
            0x68: ("MPU-6050", _MPU, ""),
            0x70: ("MPU-6500", _MPU, _AS_MPU),
            0x71: ("MPU-9250", _MPU, ""),
            0x73: ("MPU-9255", _MPU, ""),
            0x74: ("MPU-6515", _MPU, _AS_MPU),
            0x75: ("MPU clone 0x75", _MPU, _AS_MPU),
            0x98: ("ICM-20689", _MPU, _AS_MPU),
            0x19: ("MPU-6886", _MPU, ""),
            0x47: ("ICM-42688-P", "icm42688", ""),
            0x42: ("ICM-42605", None, _NO_DRIVER),
        },
    ),
    (
        "imu",
        (0x6A, 0x6B),
        0x0F,
        _SPI,
        {0x69: ("LSM6DS3", _LSM, ""), 0x6A: ("LSM6DS3TR-C", _LSM, ""), 0x6C: ("LSM6DSOX", _LSM, "")},
    ),
    ("mag", (0x1C, 0x1E), 0x0F, _SPI, {0x3D: ("LIS3MDL", "lis3mdl", "")}),
    ("imu", (0x68, 0x69), 0x00, _SPI, {0xEA: ("ICM-20948", "icm20948", "")}),
    ("imu", (0x6A, 0x6B), 0x00, _SPI, {0x05: ("QMI8658", "qmi8658", "")}),
    ("imu", (0x68, 0x69), 0x00, _PADDED_SPI, {0x24: ("BMI270", "bmi270", "")}),
    ("mag", (0x0C,), 0x01, _I2C_ONLY, {0x09: ("AK09916", _AKM, ""), 0x0C: ("AK09918", None, _NO_DRIVER)}),
    ("mag", (0x0C,), 0x00, _I2C_ONLY, {0x48: ("AK8963", _AKM, "")}),
    ("mag", (0x1E,), 0x0A, _I2C_ONLY, {0x48: ("HMC5883L", "hmc5883l", "")}),
    ("mag", (0x0D,), 0x0D, _I2C_ONLY, {0xFF: ("QMC5883L", "qmc5883l", _AS_HMC)}),
    ("mag", (0x2C,), 0x00, _I2C_ONLY, {0x80: ("QMC5883P", "qmc5883p", _AS_HMC)}),
    (
        "baro",
        (0x76, 0x77),
        0xD0,
        _SPI,
        {
            0x58: ("BMP280", "bmp280", ""),
            0x60: ("BME280", "bmp280", "its humidity is not used"),
            0x55: ("BMP180", "bmp180", ""),
        },
    ),
    ("baro", (0x76, 0x77), 0x00, _PADDED_SPI, {0x50: ("BMP388", "bmp388", ""), 0x60: ("BMP390", "bmp388", "")}),
)


def _identity(device: Device, register: int, spi: int) -> int:
    """This leaves the device reading as such a chip needs."""
    device.padded = spi == _PADDED_SPI
    if device.padded:
        device.read(register)  # these listen to SPI only once they have been selected
    return device.read(register)


def _find(device: Device) -> tuple:
    answers = []
    for role, addresses, register, spi, parts in _PROBES:
        if spi if device.address is None else device.address in addresses:
            identity = _identity(device, register, spi)
            if identity in parts:
                name, family, remark = parts[identity]
                return device.address, name, family, role, remark
            answer = "register 0x%02X holds 0x%02X" % (register, identity)
            if answer not in answers:
                answers.append(answer)
    return device.address, "unknown", None, None, ", ".join(answers) or "no sensor that kinf knows has this address"


def identify(i2c: "Any") -> list[tuple]:
    """A finding for each address that answers."""
    findings = []
    for address in i2c.scan():
        try:
            findings.append(_find(I2CDevice(i2c, address)))
        except OSError:
            findings.append((address, "unknown", None, None, "it answers the scan, but reading it fails"))
    return findings


def identify_spi(device: Device) -> "tuple | None":
    """None if no known chip answers: SPI cannot tell an unknown chip from no chip."""
    finding = _find(device)
    return finding if finding[3] else None


def expect(device: Device, family: str) -> str:
    """The name of this chip, which must be of that family."""
    for _, _, register, spi, parts in _PROBES:
        names = {identity: part[0] for identity, part in parts.items() if part[1] == family}
        if names and (spi or device.address is not None):
            name = names.get(_identity(device, register, spi))
            if name:
                return str(name)
    address, name, _, _, remark = _find(device)
    place = "on SPI" if address is None else "at 0x%02X" % address
    raise OSError(
        "the chip %s is not for the %s driver: it is %s%s" % (place, family, name, remark and " (%s)" % remark)
    )
