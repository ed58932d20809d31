"""Every command in the docs parses, and runs unless it needs a file of the reader's own.

Every link leads somewhere, and every path of the repository that they name exists.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from helpers import EXAMPLES, ROOT
from kinf.cli import main
from kinf.cli.arguments import parser
from kinf.filters import PRESETS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN = {"README.md": 5, "alpha-beta.md": 2, "analysis.md": 2, "ins.md": 3, "smoothing.md": 2}  # at least
TUTORIAL = ROOT / "docs/tutorial.md"  # test_tutorial.py runs its commands
PACKAGES = {"kinf": "host", "ukinf": "firmware", "kinf_shared": "shared"}
FOLDERS = [".ci", "benchmarks", "boards", "docs", "examples", "tests", *PACKAGES.values()]


def commands(page):
    blocks = re.findall(r"(?m)```sh\n[^`]*|^    kinf .*\n", page.read_text(encoding="utf-8"))
    lines = "".join(blocks).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.strip().startswith("kinf ")]


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p) and p != TUTORIAL], ids=lambda page: page.name)
def test_commands(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    ran = 0
    for words in commands(page):
        given = vars(parser().parse_args(words))
        operands = [given.get(key) for key in ("model", "data", "truth", "capture")] + given.get("calibration", [])
        operands += [given.get("log")] * (words[0] != "replay")
        if words[0] in ("set", "bench") or not all(not k or k in PRESETS or Path(k).exists() for k in operands):
            continue
        simulated = ["--port=sim"] * ("port" in given and words[0] != "replay")
        assert main([*words, *simulated, *["--seconds=3"] * (words[0] == "log")]) == 0, words
        ran += 1
    assert ran >= RUN.get(page.name, 0)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], target


def missing_paths(text):
    """A path starts at a folder of the repository or at a package. One with a placeholder counts up to there."""
    starts = "|".join(map(re.escape, [*FOLDERS, *PACKAGES]))
    missing = []
    for start, rest in re.findall(rf"(?<![\w./-])({starts})/([\w./*-]*)", text):
        path = Path(PACKAGES.get(start, ""), start, re.sub(r"\b[A-Z]{2,}\b.*", "", rest).rstrip("."))
        on_a_board = start in PACKAGES and path.suffix in (".mpy", ".bin")
        if not on_a_board and not any(ROOT.glob(str(path))):
            missing.append(f"{start}/{rest}")
    return missing


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths(page):
    assert not missing_paths(page.read_text(encoding="utf-8"))


def test_a_wrong_path_is_noticed():
    right = "`host/kinf/filters/NAME/model.py`, ukinf/loop.py, boards/*.toml, the topic /kinf/start and examples/."
    assert missing_paths(f"{right} `pytest tests/gone` `ukinf/gone.py`") == ["tests/gone", "ukinf/gone.py"]
