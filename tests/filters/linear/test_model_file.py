import numpy as np
import pytest

from helpers import EXAMPLES
from kinf.base.errors import KinfError
from kinf.files.document import parse_settings
from kinf.filters import from_document, load_model
from kinf.tools.bench import cases

POSITION = EXAMPLES / "position.toml"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.F=[[1,2],[3]]", "model.F: row 2 has 1 entries"),
        ("model.F=[[1,2,3],[4,5,6]]", "model.F is 2×3.*square"),
        ("model.F=[[1,nan],[0,1]]", "model.F: 'nan' is not a finite number"),
        ('model.F=[[1,"dt"],[0,1]]', "model.F: 'dt' is not a finite number"),
        ("model.H=[[1,0,0]]", "model.H is 1×3, but must have 2 columns"),
        ("model.Q=[[1,2],[3,4]]", "model.Q is not symmetric"),
        ("model.Q=[[1,2],[2,1]]", "model.Q is not positive semidefinite"),
        ("model.Q=[1,-1]", r"model.Q\[1\]\[1\] is -1"),
        ("model.S=[[1],[1]]", "model.S is too large"),
        ("model.x0=[1]", "model.x0 has 1 entries"),
        ("model.dt=-1", "model.dt should be greater than 0"),
        ("model.A=[[0,1],[0,0]]", "not both"),
        ("model.Qc=[1,1]", "model.Qc is a density"),
        ('model.varying=["dt"]', "dt can vary only"),
        ('model.states=["a","a"]', "'a' appears twice"),
        ('model.states=["=cmd()","b"]', "cannot name a column"),
        ("model.p0=1", "did you mean P0"),
        ("model.form=ud", "did you mean filter.form"),
        ("filter.form=kalman", "filter.form should be 'steady', 'ud', 'sqrt'"),
        ("filter=3", "filter must be a section"),
        ("version=2", "upgrade kinf"),
    ],
)
def test_errors_name_the_key_and_the_cause(setting, message):
    with pytest.raises(KinfError, match=message):
        load_model(POSITION, parse_settings([setting]))


def test_past_the_largest_size_the_refusal_is_clear():
    with pytest.raises(KinfError, match=r"model\.F is 33×33, too large: kinf takes at most 32 states"):
        from_document({"model": cases.dense(33, 2)})


def test_what_a_form_cannot_do_is_refused_by_name():
    with pytest.raises(KinfError, match=r"model\.varying needs filter\.form = ud or sqrt"):
        load_model(POSITION, {"model.varying": ["R"], "filter.form": "steady"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "model.toml").write_bytes(("# µ °\n" + POSITION.read_text()).replace("\n", "\r\n").encode(encoding))
    assert load_model(tmp_path / "model.toml").document == load_model(POSITION).document


def test_a_noise_density_for_measurements_is_divided_by_dt():
    model = from_document({"model": {"dt": 0.1, "A": 0, "Qc": 2, "H": 1, "Rc": 3}})
    np.testing.assert_allclose([model.system.Q, model.system.R], [[[0.2]], [[30]]])


def test_bad_input_exits_with_2(kinf):
    assert "did you mean track" in kinf("design", "trak", code=2)["error"]
    assert "needs --arch" in kinf("build", POSITION, "--arch", "avr", "--out", "out", code=2)["error"]
