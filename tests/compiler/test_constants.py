import ast

from kinf.base import firmware
from kinf.compiler.constants import folded
from kinf_shared import fix, health, wire


def test_numbers_take_the_place_of_their_names_and_lines_keep_theirs():
    source = """\
from kinf_shared import health, wire
from kinf_shared.fix import (
    UNKNOWN,
    DAY as ALL_DAY,
)
from kinf_shared.status import GATED
__all__ = ["GATED"]
found = "√", health.STEP, 2 - UNKNOWN**2, ALL_DAY, wire.frame_size(wire.CHUNK)
"""
    text, names = folded(source), {}
    exec(text, names)
    assert names["found"] == ("√", health.STEP, 2 - fix.UNKNOWN**2, fix.DAY, wire.frame_size(wire.CHUNK))
    assert names.keys() == {"__builtins__", "__all__", "found", "wire", "GATED"}
    assert text.split("\n")[7].startswith("found")


def test_a_name_that_is_bound_again_is_left_alone():
    source = "from kinf_shared.fix import DAY\ndef f(DAY):\n    return DAY\n"
    assert folded(source) == source


def test_no_firmware_takes_a_shared_name_at_second_hand():
    """It is gone from the module that imported it."""
    trees = {name: ast.parse(firmware.source(name)) for name in firmware.modules() if name.startswith("ukinf.")}
    imports = {name: [n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)] for name, tree in trees.items()}
    shared = {
        name: {a.asname or a.name for n in found if n.module.startswith("kinf_shared") for a in n.names}
        for name, found in imports.items()
    }
    for name in trees:
        assert not [a.name for n in imports[name] for a in n.names if a.name in shared.get(n.module, ())], name
