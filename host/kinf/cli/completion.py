from argparse import Namespace

from kinf.api.commands import completion
from kinf.cli import common


def run(arguments: Namespace) -> None:
    facts = completion.run(**common.given(arguments)).facts
    common.finish(arguments, facts, facts["script"])
