"""`kinf build`: a folder for a board, or C source."""

from pathlib import Path

from kinf.api.commands.common import Settings
from kinf.api.result import Result
from kinf.compiler import build, export_c
from kinf.filters import load_model


def run(model: str, settings: Settings, arch: str | None, out: Path, engine: str | None) -> Result[None]:
    if engine == "c":
        return Result({"engine": "c", "files": export_c.export(load_model(model, settings), out)}, None)
    platform = build.Platform(engine or "native", arch)
    built = build.build(load_model(model, settings), platform)
    build.write(built, out)
    sizes = {"code_bytes": len(built.code), "buffer_bytes": built.program.layout(built.width).size}
    return Result({"engine": platform.engine, "files": sorted(built.files), **sizes}, None)
