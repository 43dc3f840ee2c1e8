"""The two files through which the page and the extension talk."""

import pytest

from hil.extension import switch
from hil.extension.notice import Notices, read_notices


def test_it_watches_until_the_owner_says_otherwise(tmp_path):
    assert not switch.may_drive(tmp_path)
    switch.set_may_drive(tmp_path, True)
    assert switch.may_drive(tmp_path)
    switch.set_may_drive(tmp_path, False)
    assert not switch.may_drive(tmp_path)


@pytest.mark.parametrize(
    "data", [b"", b'{"drive": tr', b'{"drive": "false"}', b'{"drive": 1}', b"true", b"\xff\0\0"]
)
def test_a_damaged_switch_means_watching(tmp_path, data):
    (tmp_path / switch.FILE_NAME).write_bytes(data)
    assert not switch.may_drive(tmp_path)


def test_notices_are_replaced_taken_back_and_forgotten_at_a_start(tmp_path):
    assert read_notices(tmp_path) == []
    notices = Notices(tmp_path)
    for subject, text in (("a", "first"), ("b", "other"), ("a", "second"), ("b", "")):
        notices.post(subject, text)
    assert read_notices(tmp_path) == ["second"]
    Notices(tmp_path)
    assert read_notices(tmp_path) == []
