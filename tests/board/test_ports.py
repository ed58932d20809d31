from types import SimpleNamespace

import pytest

from kinf.base.errors import KinfError
from kinf.board import ports


def test_the_port_is_found_only_when_there_is_no_doubt(monkeypatch):
    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    attached = [Port(device="a", vid=None, description=""), Port(device="b", vid=0x0403, description="bridge")]
    monkeypatch.setattr(ports, "comports", lambda: attached)
    assert ports.find_port() == "b"
    attached.append(Port(device="c", vid=0x2E8A, description="Pico"))
    assert ports.find_port() == "c"
    attached.append(Port(device="d", vid=0xF055, description="Pyboard"))
    with pytest.raises(KinfError, match=r"c \(Pico\), d \(Pyboard\)"):
        ports.find_port()
    attached.clear()
    with pytest.raises(KinfError, match="no board"):
        ports.find_port()
