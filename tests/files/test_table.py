import gzip

import numpy as np
import pytest

from helpers import EXAMPLES, read_csv
from kinf.base.errors import KinfError
from kinf.files.table import TIME, Column, Table

CLEAN = "t,gx\n0.5,1.25\n1.5,\n2.5,-3\n"


def read(tmp_path, content):
    (tmp_path / "file.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    whole = Table(tmp_path / "file.csv", [TIME, Column("gx", "rate")]).whole()
    return np.array([whole["t"], whole["gx"]])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Bench run, 20 °C\n\n".encode("cp1252") + CLEAN.encode(),
        "# t, gx\n0.5, 1.25\n\n,\n1.5, NaN\n# remark\n2.5, −3\n",
        'note,"GX (rad/s)",Time [ms]\n"a, b",1.25,500\n,n/a,1500\n,-3,2500',
        "t,gx\nms,rad/s\n500,1.25\n1500,\n2500,-3\n",
        "t_us gx [mrad/s]\n500000 1250\n1500000 nan\n2500000 -3000\n",
        "t,gx\n1970-01-01T00:00:00.5Z,1.25\n1970-01-01 00:00:01.5,\n1970-01-01T01:00:02.5+01:00,-3\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content), [[0.5, 1.5, 2.5], [1.25, np.nan, -3]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("t,gx\n", "no rows"),
        ("t,gy\n1,2\n", "line 1: the header lacks gx"),
        ("t,gx,gx\n1,2,3\n", "appears 2 times"),
        ("t,gx [furlong]\n1,2\n", "'furlong' is not a unit of rate"),
        ("t,gx\n1,2\n2,x\n", "line 3, column gx: 'x' is not a number"),
        ("t,gx\n2,2\n1,2\n", "line 3: t runs backwards"),
        ("t,gx\n#VALUE!,2\n", "line 2, column t: '#VALUE!' is not a number"),
        ("t,gx\n,2\n", "line 2: t is missing"),
        ("t,gx\n1,5,2,5\n", "line 2: 4 cells.*decimal marks"),
        ("t,gx\n1,2\n2\n", "line 3: 1 cells"),
        ('t,gx\n1,"1,234"\n', "thousands or decimals"),
        ("t;gx\n1,5;1.234\n", "one decimal mark"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-6], "damaged gzip"),
        (b"PK\x03\x04rest", "workbook"),
        ("t" * 200_000, "not a table"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(KinfError, match=message):
        read(tmp_path, content)


def test_replay_of_a_linear_model_on_the_board_and_the_reference(kinf, tmp_path):
    (tmp_path / "data.csv").write_text("t,range,force\n0,0.01,1\n0.02,,1\n0.07,0.02,0\n0.5,0.0,0\n")
    for name, flags in (("board.csv", []), ("reference.csv", ["--reference"])):
        kinf("replay", EXAMPLES / "spring.toml", "data.csv", "--out", name, *flags)
    board, reference = read_csv("board.csv"), read_csv("reference.csv")
    assert board.dtype.names == ("t", "position", "velocity", "sigma_position", "sigma_velocity")
    np.testing.assert_allclose(board.tolist(), reference.tolist(), rtol=1e-3, atol=1e-6)


def test_a_failed_replay_loses_nothing(kinf, tmp_path):
    good = "t,z0\n" + "".join(f"{k},0\n" for k in range(3000))
    (tmp_path / "data.csv").write_text(good + "3000,oops\n")
    (tmp_path / "est.csv").write_text("earlier")
    assert "line 3002" in kinf("replay", EXAMPLES / "position.toml", "data.csv", "--out=est.csv", code=2)["error"]
    assert "another name" in kinf("replay", EXAMPLES / "position.toml", "data.csv", "--out=data.csv", code=2)["error"]
    assert (tmp_path / "est.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data.csv", "est.csv"]
