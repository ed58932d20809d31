from argparse import Namespace

from kinf.api.commands import gnss
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = gnss.run(**common.given(arguments)).facts
    fixes, messages, errors = facts["fixes"], facts["messages"], facts["errors"]
    lines = [f"Wrote {fixes:,} fixes to {arguments.out}, from {messages:,} messages; {errors:,} damaged."]
    if facts["left_out"]:
        lines.append(f"Left out {facts['left_out']:,} fixes whose time was missing or went backwards.")
    common.finish(arguments, facts, *lines)
