"""What an IMU and a magnetometer read during a chosen motion."""

import numpy as np
from scipy.spatial.transform import Rotation

FIELD, BIAS = np.array([18.0, 0, 44]), np.array([0.02, -0.015, 0.01])


def zero(t):
    return np.zeros((len(t), 3))


def tumbling(t):
    return np.sin(np.outer(t, [0.9, 1.3, 0.5])) * [1.5, 1.2, 1.0]


def after(start, motion):
    return lambda t: motion(t - start) * (t > start)[:, None]


def record(seconds, rate=zero, push=zero, start=(0, 0, 0), disturbance=zero, hz=100):
    """`rate` is in the body; `push` and `disturbance` are in north, east and down. Gives the inputs and the true C."""
    t, random = np.arange(round(seconds * hz)) / hz, np.random.default_rng(0)
    gyro, C = rate(t - 0.5 / hz), [Rotation.from_euler("ZYX", start[::-1], degrees=True).as_matrix()]
    for turn in Rotation.from_rotvec(gyro[1:] / hz).as_matrix():
        C.append(C[-1] @ turn)
    C, noise = np.array(C), random.normal(size=(3, len(t), 3)) * np.sqrt(hz)
    midway = C @ Rotation.from_rotvec(-gyro / hz / 2).as_matrix()  # a sample is the mean since the last
    inputs = {"t": t, "dt_us": np.full(len(t), round(1e6 / hz)), "gyro": gyro + BIAS + 2e-4 * noise[0]}
    inputs["accel"] = np.einsum("kij,ki->kj", midway, push(t) - [0, 0, 9.81]) + 4e-3 * noise[1]
    return inputs | {"mag": np.einsum("kij,ki->kj", C, FIELD + disturbance(t)) + 0.03 * noise[2]}, C
