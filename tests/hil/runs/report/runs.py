"""Run folders to report on."""

from ftc.frame import HORIZONTAL
from hil.runs.recording.settings import RecordSettings
from hil.runs.recording.writer import RunWriter

ROOMY = RecordSettings(keep_free_mb=0)


def write_run(folder, ticks=(), events=(), config="", frame=HORIZONTAL):
    writer = RunWriter(folder, config, ROOMY, frame)
    numbered = list(enumerate(ticks))
    for start in range(0, len(numbered), 50):
        writer.write_ticks(numbered[start : start + 50])
    for event in events:
        writer.write_event(event)
    writer.close()
    return folder
