from argparse import Namespace

from kinf.cli import common
from kinf.compiler import build, export_c


def run(arguments: Namespace) -> None:
    if arguments.engine == "c":
        files = export_c.export(common.model(arguments), arguments.out)
        common.finish(arguments, {"engine": "c", "files": files}, f"Wrote {' and '.join(files)} in {arguments.out}.")
        return
    platform = build.Platform(arguments.engine or "native", arguments.arch)
    result = build.build(common.model(arguments), platform)
    build.write(result, arguments.out)
    code, buffer = len(result.code), result.program.layout(result.width).size
    common.finish(
        arguments,
        {"engine": platform.engine, "files": sorted(result.files), "code_bytes": code, "buffer_bytes": buffer},
        f"Built {arguments.out} for the {platform.engine} engine: {code:,} bytes of code, {buffer:,} of buffer.",
        "Put it on the board's sys.path, then: import ukinf; f = ukinf.load()",
    )
