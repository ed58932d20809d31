from argparse import Namespace

from kinf.api.commands import build
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = build.run(**common.given(arguments)).facts
    if facts["engine"] == "c":
        common.finish(arguments, facts, f"Wrote {' and '.join(facts['files'])} in {arguments.out}.")
        return
    engine, code, buffer = facts["engine"], facts["code_bytes"], facts["buffer_bytes"]
    common.finish(
        arguments,
        facts,
        f"Built {arguments.out} for the {engine} engine: {code:,} bytes of code, {buffer:,} of buffer.",
        "Put it on the board's sys.path, then: import ukinf; f = ukinf.load()",
    )
