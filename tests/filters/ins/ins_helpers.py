import numpy as np
from scipy.spatial.transform import Rotation

from helpers import emulator
from kinf.base import earth, rotations
from kinf.filters import load_model
from kinf.filters.ins.simulation import simulate

RTK = {"gnss.sigma": 0.02, "gnss.vertical_sigma": 0.02, "gnss.jitter": 0, "gnss.delay": 0}
WHITE = {"gnss.slow_share": 0, "gnss.adapt": False, "imu.gyro_scale": 0, "imu.accel_scale": 0, "imu.gyro_matrix": 0}


def scenario(preset, seconds, settings=None, **options):
    model = load_model(preset, settings)
    return model, simulate(model.settings, seconds, **options)


def errors(recording, outputs):
    """Truth minus estimate, for the fifteen core states."""
    truth, count = recording.truth, len(outputs["position"])
    position = earth.offset(earth.from_places(outputs["position"], outputs["offset"]), truth.position[:count])
    turn = Rotation.from_matrix(truth.C[:count] @ rotations.matrix(outputs["attitude"]).swapaxes(1, 2)).as_rotvec()
    biases = [recording.accel_bias[:count] - outputs["accel_bias"], recording.gyro_bias[:count] - outputs["gyro_bias"]]
    return np.hstack([position, truth.velocity[:count] - outputs["velocity"], turn, *biases])


def navigate(model, recording, inputs=None):
    """On the Cortex-M4F's bytes. Gives the samples and their errors."""
    samples = emulator(model).run(inputs or recording.inputs())
    return samples, errors(recording, samples)


def assert_honest(samples, error, last=500):
    assert np.abs(error / samples["sigma"][:, :15])[-last:].max() < 4.5
