"""A program written against a release keeps working: names are added, and never taken away."""

from pathlib import Path

from tests.release.interface import interface


def test_every_released_flag_key_and_name_is_still_there():
    released = Path(__file__).with_name("released.txt").read_text().splitlines()
    assert len(released) > 500
    assert sorted(set(released) - set(interface())) == []
