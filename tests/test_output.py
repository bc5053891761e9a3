import pytest

from pmuplace.errors import InputError
from pmuplace.output import written_whole


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), written_whole(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("report.html", "old")]


def test_replacing_a_file_keeps_its_permissions_and_links_to_it(tmp_path):
    path, link = tmp_path / "a.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    with written_whole(link) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("missing/a.csv", "there is no folder"),
        ("folder.csv", "it is a folder"),
        ("locked.csv", "read-only"),
        ("locked.csv/a.csv", "there is no folder"),
        ("loop.csv", "(?i)loop|levels"),
        ("a" * 300 + ".csv", "too long"),
    ],
    ids=["no folder", "folder", "read-only", "under a file", "link loop", "long name"],
)
def test_an_unwritable_path_is_refused_before_the_work_starts(tmp_path, name, reason):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "locked.csv").touch(0o444)
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    with pytest.raises(InputError, match=reason), written_whole(tmp_path / name):
        pytest.fail("The work started.")
