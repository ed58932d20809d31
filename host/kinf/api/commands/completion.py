"""`kinf completion`: the script that completes the commands in a shell."""

import shtab

from kinf.api.grammar.parser import parser
from kinf.api.result import Result


def run(shell: str) -> Result[None]:
    return Result({"script": shtab.complete(parser(), shell)}, None)
