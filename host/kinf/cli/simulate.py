from argparse import Namespace

from kinf.base.errors import KinfError
from kinf.cli import common
from kinf.files.table import locate
from kinf.filters.ins.model import Ins
from kinf.filters.ins.simulation import simulate

_MARK = "simulated.txt"


def run(arguments: Namespace) -> None:
    model, out = common.model(arguments), arguments.out
    if not isinstance(model, Ins):
        raise KinfError(
            "simulate takes ins, ins-car or ins-plane, or a file based on one; `track` can replay the result"
        )
    if not 1 <= arguments.seconds <= 36_000:
        raise KinfError("--seconds must be between 1 and 36,000")
    if (
        out.is_dir()
        and not (out / _MARK).exists()
        and any(locate(out, stem) for stem in ("imu", "gnss", "truth", "baro"))
    ):
        raise KinfError(f"{out} holds a recording that was not simulated: choose another folder")
    recording = simulate(model.settings, arguments.seconds, arguments.seed, outages=arguments.outage)
    if (out / _MARK).exists():
        (out / "baro.csv").unlink(missing_ok=True)
    files = recording.write(out)
    (out / _MARK).write_text(f"Simulated by kinf for {arguments.model}, with seed {arguments.seed}.\n")
    common.finish(arguments, {"files": files, "samples": len(recording.gyro)}, f"Wrote {', '.join(files)} to {out}.")
