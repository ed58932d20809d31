"""Redirected output on Windows is in a code page, which PYTHONIOENCODING imitates."""

import os
import subprocess
import sys

import pytest

from helpers import EXAMPLES, ROOT
from kinf.cli.spelling import spell_what_cannot_be_encoded


def printed(encoding, *arguments):
    command = [sys.executable, "-m", "kinf", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": encoding}, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode(encoding)


def test_a_command_prints_in_a_code_page():
    arguments = ("design", EXAMPLES / "balance.toml")
    with pytest.raises(UnicodeEncodeError):
        (whole := printed("utf-8", *arguments)).encode("cp1252")
    assert len(printed("cp1252", *arguments).splitlines()) == len(whole.splitlines())


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("°/s/√Hz", "cp1252", "°/s/sqrt Hz"),
        ("F P Fᵀ", "cp1252", "F P F^T"),
        ("S⁻¹ Σ τ", "ascii", "S^-1 Sigma tau"),
        ("走.csv", "cp1252", "\\u8d70.csv"),
    ],
)
def test_what_a_code_page_lacks_is_spelt(text, encoding, expected):
    spell_what_cannot_be_encoded()
    assert text.encode(encoding, "kinf.spell").decode(encoding) == expected


def test_every_sign_in_the_source_has_a_spelling():
    spell_what_cannot_be_encoded()
    signs = {letter for path in (ROOT / "host").rglob("*.py") for letter in path.read_text(encoding="utf-8")}
    assert [sign for sign in signs - {"\\"} if b"\\" in sign.encode("ascii", "kinf.spell")] == []
