"""The INS presets as the rest of the host sees them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kinf.base import earth, rotations
from kinf.base.errors import KinfError
from kinf.base.program import Program
from kinf.files import fixes, imu, plausibility
from kinf.files.document import Document, validate, with_defaults
from kinf.files.merging import merged
from kinf.files.table import Batch
from kinf.filters.common import faults
from kinf.filters.common.model import Columns, Model
from kinf.filters.common.reference import Reference
from kinf.filters.common.signals import Signals
from kinf.filters.ins.program import ins_program
from kinf.filters.ins.reference.sequence import InsReference
from kinf.filters.ins.settings import PRESETS, InsFile
from kinf.filters.ins.signals import InsSignals
from kinf.filters.ins.states import States
from kinf.filters.ins.two_receivers import SOURCES, with_second
from kinf_shared import navigation as nav

_DYNAMICS = {"ins-car": "automotive", "ins-plane": "airborne"}


class Ins(Model):
    tolerance = 0.05
    test_steps = 600
    bench_steps = 1500, 1700

    def __init__(self, document: Document) -> None:
        self.settings = validate(InsFile, with_defaults(document, PRESETS[document["preset"]]))
        self.states = States(self.settings)
        self.receiver_dynamics = _DYNAMICS.get(self.settings.preset, self.receiver_dynamics)
        if self.settings.filter.reset is False and not self.settings.shares:
            raise KinfError("filter.reset = false needs filter.form = federated")
        self.sources = SOURCES if self.settings.faults else []  # that can be isolated

    def fitted_to(self, data: Path) -> tuple[Model, list[str]]:
        """A magnetometer and a barometer are used if the recording has them."""

        if not data.is_dir():
            raise KinfError(f"{data} is not a folder: {self.settings.preset} needs one with imu.csv and gnss.csv")
        present = {"mag": imu.has_magnetometer(data), "baro": imu.barometer(data) is not None}
        chosen = {
            f"{key}.enabled": True for key in present if present[key] and getattr(self.settings, key).enabled is None
        }
        model = self.changed(chosen)
        return model, plausibility.check(
            map(self.correct, imu.read(data)), bool(model.settings.mag.enabled), vehicle=True
        )

    def sensors(self) -> dict[str, bool]:
        wishes = {role: getattr(self.settings, role).enabled for role in ("mag", "baro")}
        return {"imu": True, "gnss": True} | {role: bool(wish) for role, wish in wishes.items() if wish is not False}

    def using(self, role: str, rate: float) -> Model:
        return self.changed({f"{role}.enabled": True}) if role in ("mag", "baro") else self

    def program(self) -> Program:
        return ins_program(self.settings, self.states)

    def reference(self) -> Reference:

        return InsReference(self.settings, self.states)

    def signals(self) -> Signals:
        return InsSignals()

    def state_names(self) -> list[str]:
        return self.states.names

    def read(self, data: Path) -> Iterator[Batch]:
        inputs = merged(map(self.correct, imu.read(data)), fixes.read(data), imu.barometer(data))
        return with_second(inputs, fixes.read(data, SOURCES[1])) if self.sources else inputs

    def example(self, steps: int, seed: int = 0) -> Batch:
        """Begins on the move, so that even a short one aligns and navigates."""
        from kinf.filters.ins.simulation import simulate

        inputs = simulate(self.settings, steps / 100, seed=seed, parked=0).inputs()
        if self.sources:  # the receivers take turns
            inputs["fix_source"] = np.cumsum(inputs["fix_known"] > 0) % 2
        return inputs

    def estimates(self, outputs: Columns) -> list[tuple[str, np.ndarray]]:
        sigma = outputs["sigma"].astype(float)
        groups = {
            "lat lon alt": earth.from_places(outputs["position"], outputs["offset"]),
            "vn ve vd": outputs["velocity"],
            "roll pitch yaw": np.degrees(rotations.euler(outputs["attitude"])),
            "sn se sd svn sve svd": sigma[:, : nav.ATTITUDE],
            "stilt_n stilt_e syaw": np.degrees(sigma[:, nav.ATTITUDE : nav.ACCEL_BIAS]),
            "bgx bgy bgz": outputs["gyro_bias"],
            "bax bay baz": outputs["accel_bias"],
        }
        if self.states.car:  # the IMU's attitude in the car
            angles = np.degrees(rotations.euler_of_matrix(outputs["mounting"]))
            groups["mount_pitch mount_yaw"] = np.where(outputs["flags"][:, None] & nav.MOUNTED, angles[:, 1:], np.nan)
        table = np.where(outputs["navigated"][:, None], np.hstack(list(groups.values())), np.nan)
        return [
            *zip(" ".join(groups).split(), table.T, strict=True),
            ("flags", outputs["flags"]),
            *faults.columns(self.sources, outputs),
        ]

    def kind_of_step(self, fields: Columns) -> str:
        if fields["fix_known"]:
            return "covariance and fix"
        return "covariance" if fields["prepared"] else "IMU sample" if fields["window"] else "slow aids"

    def difference(self, board: Columns, reference: Columns) -> np.ndarray:
        ours, theirs = (earth.from_places(outputs["position"], outputs["offset"]) for outputs in (board, reference))
        parts = [earth.offset(theirs, ours), board["velocity"] - reference["velocity"]]
        parts.append(rotations.difference(board["attitude"], reference["attitude"]))
        plain = ("accel_bias", "gyro_bias", "extras")[: 3 if self.states.count > nav.CORE else 2]
        return np.hstack(parts + [board[name] - reference[name] for name in plain])
