import re

import numpy as np
import pytest
from mcap.reader import make_reader

from helpers import EXAMPLES
from kinf.base.errors import KinfError
from kinf.board.replay import run_on
from kinf.filters import load_model
from kinf.runs.compare import compare
from kinf.runs.events import Sample, Snapshot
from kinf.runs.log.reader import LogReader
from kinf.runs.log.writer import LogWriter
from kinf_shared.layout import INPUT, OUTPUT


@pytest.fixture(scope="module")
def events():
    model = load_model(EXAMPLES / "position.toml", {"filter.gate": 5})
    return list(run_on("sim", model, [model.example(1000)]))


def written(path, events):
    with open(path, "wb") as stream, LogWriter(stream) as writer:
        for k, event in enumerate(events):
            writer.write(event)
            if k % 100 == 99:
                writer.flush()
    return path


def altered(events, number, field, change):
    record = events[0].layout.record(INPUT, OUTPUT)
    for event in events:
        if isinstance(event, Sample) and event.number == number:
            row = np.frombuffer(bytearray(event.payload), record)
            row[field] = change(row[field])
            event = event._replace(payload=row.tobytes())
        yield event


def test_a_log_gives_back_its_events_and_opens_in_mcap_s_own_reader(tmp_path, events):
    path = written(tmp_path / "run.mcap", events)
    assert list(LogReader(path)) == events
    with open(path, "rb") as stream:
        samples = list(make_reader(stream).iter_messages(topics=["/kinf/sample"]))
    assert len(samples) == 1000
    assert b"[2] x" in samples[0][0].data


def test_a_viewer_can_decode_the_samples_from_their_schema_alone(tmp_path, events):
    with open(written(tmp_path / "run.mcap", events), "rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        summary = reader.get_summary()
        schema, channel, message = list(reader.iter_messages(topics=["/kinf/sample"]))[-1]
    assert {one.topic: summary.schemas[one.schema_id].encoding for one in summary.channels.values()} == {
        "/kinf/start": "jsonschema",
        "/kinf/health": "jsonschema",
        "/kinf/sample": "ros1msg",
        "/kinf/snapshot": "ros1msg",
    }
    assert channel.message_encoding == "ros1"
    fields = [re.fullmatch(r"(\w+)(?:\[(\d+)\])? (\w+)", line).groups() for line in schema.data.decode().splitlines()]
    (decoded,) = np.frombuffer(message.data, [(name, kind, (int(count or 1),)) for kind, count, name in fields])
    last = [event for event in events if isinstance(event, Sample)][-1]
    (expected,) = np.frombuffer(last.payload, events[0].layout.record(INPUT, OUTPUT))
    assert (decoded["number"][0], decoded["t"][0]) == (last.number, last.t)
    for name in expected.dtype.names:
        np.testing.assert_array_equal(decoded[name], np.ravel(expected[name]))


def test_a_log_that_was_cut_short_opens(tmp_path, events):
    whole = written(tmp_path / "run.mcap", events).read_bytes()
    for size in (len(whole) // 2, len(whole) - 20):
        (tmp_path / "cut.mcap").write_bytes(whole[:size])
        log = LogReader(tmp_path / "cut.mcap")
        assert compare(log).samples > 300
        assert not log.complete


def test_a_damaged_log_and_a_file_that_is_none_are_refused(tmp_path, events):
    content = bytearray(written(tmp_path / "run.mcap", events).read_bytes())
    content[2000] ^= 0xFF
    (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(KinfError, match="damaged"):
        list(LogReader(tmp_path / "run.mcap"))
    with pytest.raises(KinfError, match="not an MCAP file"):
        list(LogReader(EXAMPLES / "position.csv"))


def test_compare_resumes_at_the_snapshot_after_a_gap(events):
    result = compare(event for event in events if not (isinstance(event, Sample) and 100 <= event.number < 110))
    assert result.passed
    assert (result.lost, result.skipped, result.samples) == (10, 256 - 110, 1000 - 156)


@pytest.mark.parametrize(("lost", "skipped"), [(False, 0), (True, 256)])
def test_compare_waits_for_a_snapshot_after_a_restart(events, lost, skipped):
    """The second run is under way at its sample 0, as after a reset from a hook."""
    later = [event._replace(number=event.number - 256) for event in events[1:] if event.number >= 256]
    later = [event for event in later if not (lost and isinstance(event, Snapshot) and event.number == 0)]
    result = compare([*events, events[0], *later])
    assert result.passed, result.problems
    assert (result.skipped, result.samples) == (skipped, 1000 + 744 - skipped)


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("x", lambda x: x * np.nan, "sigma from float64"),
        ("sigma", lambda sigma: sigma * 1.1, "sigmas differ"),
        ("status", lambda status: status + 1, "decisions differ"),
    ],
)
def test_compare_notices(events, field, change, message):
    assert any(message in problem for problem in compare(altered(events, 500, field, change)).problems)


def test_a_run_with_no_samples_does_not_pass(events):
    assert not compare(events[:1]).passed
