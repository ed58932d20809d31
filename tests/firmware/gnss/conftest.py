import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from unittest import mock

import pytest

from kinf_shared import fix


@pytest.fixture(scope="session")
def parser_module():
    """The parser on CPython, without running `ukinf/__init__.py`, which needs a board."""
    with mock.patch.dict(sys.modules, ukinf=module_from_spec(find_spec("ukinf"))):
        return import_module("ukinf.gnss.parser")


@pytest.fixture(scope="session")
def parse(parser_module):
    """Gives a parser that has read the bytes, with every fix in `all`."""

    class Keeper(parser_module.Parser):
        def publish(self, values):
            super().publish(values)
            self.all.append(list(self.fix))

    def run(stream, chunk=64, finish=True):
        parser = Keeper([0] * fix.SIZE)
        parser.all = []
        for at in range(0, len(stream), chunk):
            piece = stream[at : at + chunk]
            parser.feed(piece + b"$\xb5", len(piece))
        if finish:
            parser.finish()
        return parser

    return run
