"""Runs of any frame, with the health stage's samples."""

import json
import math

import pytest
from mcap.reader import make_reader

from ftc.frame import FRAMES, HEAVY, STANDARD
from ftc.sample import Sample
from ftc.signals import Finding
from hil.errors import InputError
from hil.flight.records import Event, Tick
from hil.runs.recording import Recorder, cdr, container, layout
from hil.runs.recording.reader import Run
from tests.hil.runs.recording.samples import tick
from tests.hil.runs.report.runs import ROOMY, write_run

each_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)


def ticks_of(frame):
    """The texts' lengths put a sample on each alignment."""
    force = tuple(math.pi * n for n in range(len(frame)))
    sample = Sample(1 / 3, force, (0.1, 0.2, 0.3), (0.4, 0.5, 0.6), (0.7, 0.8, math.e))
    servo = tuple(range(1501, 1501 + len(frame)))
    blind = sample._replace(acceleration=None, velocity=None, obstacle="tilted by 50°")
    found = (Finding("fault", len(frame), 0.4, 0.9, "odd"),)
    return [
        tick(0),
        tick(1, w_hat=force, findings=found)._replace(servo=servo, sample=sample),
        tick(2)._replace(sample=blind, depth=4.5, gate_probe=force, remixing=True),
        Tick(tick(3).state, "standby", None, servo, sample=sample),
        Tick(tick(4).state, "stopping", None, None, sample=blind),
    ]


def edit_header(folder, **fields):
    path = folder / layout.EVENTS
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


@each_frame
def test_every_term_comes_back_exactly(tmp_path, frame):
    with Recorder(tmp_path, "", ROOMY, frame) as sink:
        for item in ticks_of(frame):
            sink.tick(item)
    run = Run(tmp_path)
    assert list(run.ticks()) == list(enumerate(ticks_of(frame)))
    assert (run.frame, run.older_release, run.warnings) == (frame, False, [])


@each_frame
def test_an_independent_ros2_decoder_reads_the_samples(tmp_path, frame):
    decoder = pytest.importorskip("mcap_ros2.decoder")
    ticks, last = ticks_of(frame), f"t{len(frame)}"
    with (write_run(tmp_path, ticks, frame=frame) / layout.CONTROL).open("rb") as file:
        reader = make_reader(file, decoder_factories=[decoder.DecoderFactory()])
        read = [message for *_, message in reader.iter_decoded_messages()]
    assert read[0].sample == []
    assert (read[2].depth, read[2].remixing, read[1].remixing) == (4.5, True, False)
    assert getattr(read[2].gate_probe, last) == ticks[2].gate_probe[-1]
    assert [(getattr(m.sample[0].force, last), m.sample[0].obstacle) for m in read[1:]] == [
        (item.sample.force[-1], item.sample.obstacle) for item in ticks[1:]
    ]
    assert (getattr(read[1].servo, last), read[1].sample[0].velocity.z) == (
        ticks[1].servo[-1],
        math.e,
    )


@each_frame
def test_the_room_kept_for_the_summary_is_enough(frame):
    empty = container.Container(frame)
    assert len(empty.summary(0)) <= empty.summary_bytes


def test_a_tick_of_another_frame_is_counted_as_lost(tmp_path):
    run = Run(write_run(tmp_path, ticks_of(HEAVY)))
    assert (len(list(run.ticks())), list(run.events())[-1]["ticks"]) == (1, 4)


def test_either_file_is_enough_to_know_the_frame(tmp_path):
    control = write_run(tmp_path, ticks_of(HEAVY), frame=HEAVY) / layout.CONTROL
    sound = control.read_bytes()
    damaged = b"\xa5" * 100 + sound[100:]
    control.write_bytes(damaged)
    assert [item for _, item in Run(tmp_path).ticks()] == ticks_of(HEAVY)
    (tmp_path / layout.EVENTS).unlink()
    run = Run(tmp_path)
    assert list(run.ticks()) == [] and "damaged" in " ".join(run.warnings)
    control.write_bytes(sound)
    assert [item for _, item in Run(tmp_path).ticks()] == ticks_of(HEAVY)


def record(sink, frame):
    sink.event(Event(1.0, layout.FRAME_EVENT, "", fields={"frame": frame.name}))
    for item in ticks_of(frame):
        sink.tick(item)


def test_the_frame_may_be_told_after_the_start_and_may_change(tmp_path):
    with Recorder(tmp_path, "", ROOMY) as sink:
        record(sink, STANDARD)
        record(sink, HEAVY)
    for folder, frame in (tmp_path, STANDARD), (sink.folder, HEAVY):
        run = Run(folder)
        assert list(run.ticks()) == list(enumerate(ticks_of(frame)))
        (folder / layout.EVENTS).unlink()
        assert (run.frame, Run(folder).frame, run.warnings) == (frame, frame, [])


@each_frame
def test_a_tick_of_version_2_ends_sooner(frame):
    for item in ticks_of(frame)[:2]:
        old = cdr.encode(item, frame)[: -cdr.shape(len(frame)).last.size]
        assert cdr.decode(old, frame) == item


def test_an_unknown_frame_is_refused(tmp_path):
    edit_header(write_run(tmp_path), frame="octopus")
    with pytest.raises(InputError, match="frame 'octopus'"):
        Run(tmp_path)


@pytest.mark.parametrize(
    ("release", "older"), [("0.9.0", True), ("0.10.0", False), ("1.0.0", False), ("", False)]
)
def test_a_release_can_be_older_in_the_same_format(tmp_path, monkeypatch, release, older):
    monkeypatch.setattr(layout, "release", lambda: "0.10.0")
    edit_header(write_run(tmp_path), release=release)
    assert Run(tmp_path).older_release is older
