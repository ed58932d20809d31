import pytest

from kinf.filters import load_model


@pytest.fixture
def own(tmp_path):
    """Writes own.py and own.toml, and loads them. Keywords are keys of [model]."""

    def load(source, settings=None, **keys):
        (tmp_path / "own.py").write_text(source)
        keys = {"python": "own.py", "dt": 0.1, "Q": [0.01], "R": [0.25], "x0": [1]} | keys
        (tmp_path / "own.toml").write_text("[model]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items()))
        return load_model(tmp_path / "own.toml", settings)

    return load
