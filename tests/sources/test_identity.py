"""`analyze` and the follower agree on what is a copy, a rotated part and a correction."""

import bz2
import gzip
import json
import logging
import lzma

import pytest

import srgm_stream
from srgm_stream.domain.errors import InputError
from srgm_stream.formats import Chunk, limits
from srgm_stream.sources.base import Batch
from tests.daemon import lines

RUNS = [{"exposure": n, "failures": n % 2} for n in range(1, 7)]


def totals(path, **options):
    history = srgm_stream.read(path, **options)
    return history.failures, history.exposure


def weeks(numbers, more=""):
    header = "time,failures" + (",rig" if more else "")
    return "".join(f"{row}\n" for row in [header, *(f"{n},{n}{more}" for n in numbers)])


def stored(rig):
    return [row.event for row in rig.hub.log.replay()]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_each_weeks_copy_of_a_table_adds_only_its_new_rows(folder, follow, step):
    rig = follow(folder)
    for last in (4, 5, 6, 7, 8):
        (folder / f"week{last}.csv").write_text(weeks(range(1, last + 1)[::step]))
        (folder / f"week{last - 3}.csv").unlink(missing_ok=True)
        assert rig.look() == totals(folder) == (last * (last + 1) // 2, last)
    rig.restart()
    assert rig.look() == (36, 8)


def test_a_newest_first_table_from_store_format_1_is_found_in_its_copy(folder, follow):
    (folder / "a.csv").write_text(weeks([4, 3, 2, 1]))
    rig = follow(folder)
    rig.look()
    ((key, position),) = rig.hub.log.positions("file:").items()
    stream = {k: v for k, v in json.loads(position).items() if k not in ("tail", "store_format")}
    with rig.hub.lock:
        rig.hub.commit([Batch("files", key, "", Chunk(""), json.dumps(stream).encode())], {})
    rig.restart()
    (folder / "b.csv").write_text(weeks([5, 4, 3, 2, 1]))
    assert rig.look() == (15, 5)


def test_a_bad_line_is_corrected_in_the_middle_of_a_long_log(folder, follow):
    padding = lines(*({"time": n, "note": "x" * 30_000} for n in range(10)))
    (folder / "a.log").write_text(padding + '{"time": 1O}\n' + padding)
    rig = follow(folder)
    assert rig.look() == (20, 9) and rig.rejects
    (folder / "a.log").write_text(padding + '{"time": 10}\n' + padding)
    assert rig.look() == (21, 10) and not rig.rejects


def test_alike_rows_of_other_rigs_are_no_copies_but_those_without_a_label_are(folder, follow):
    rig = follow(folder)
    for name, more, failures in [("a", ",a", 10), ("b", ",b", 20), ("c", "", 20)]:
        (folder / f"{name}.csv").write_text(weeks([1, 2, 3, 4], more))
        assert rig.look()[0] == totals(folder)[0] == failures


def test_a_table_that_another_rig_overwrites_is_no_correction(folder, follow):
    rig = follow(folder)
    for more, failures in [(",a", 10), (",b", 20)]:
        (folder / "result.csv").write_text(weeks([1, 2, 3, 4], more))
        assert rig.look()[0] == failures


def test_a_table_that_gains_a_column_of_labels_doubles_nothing(folder, follow):
    rig = follow(folder)
    for more in ("", ",a"):
        (folder / "result.csv").write_text(weeks([1, 2, 3, 4], more))
        assert rig.look() == (10, 4)
    assert {event.rig for event in stored(rig) if event.event == "failure"} == {"a"}


def test_a_new_build_option_labels_only_later_rows(folder, follow):
    path = folder / "result.csv"
    path.write_text(weeks([1, 2, 3, 4]))
    rig = follow(folder, build="rc1")
    rig.look()
    rig.restart(build="rc2")
    path.write_text(weeks([1, 2, 3, 4, 5]))
    rig.look()
    path.write_text(weeks([1, 2, 3, 4, 5]).replace("5,5", "5,0"))
    assert rig.look() == (10, 5)
    builds = [event.build for event in stored(rig) if event.event == "failure"]
    assert builds == ["rc1"] * 4 + ["rc2"]


@pytest.mark.parametrize(("packer", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_compressed_parts_are_read_oldest_first(folder, follow, packer, suffix):
    (folder / "app.log").write_text(lines(*RUNS[4:]))
    (folder / f"app.log.1.{suffix}").write_bytes(packer.compress(lines(*RUNS[2:4]).encode()))
    (folder / f"app.log.2.{suffix}").write_bytes(packer.compress(lines(*RUNS[:2]).strip().encode()))
    rig = follow(folder)
    assert rig.look() == totals(folder) == (3, 21)
    assert [event.exposure for event in stored(rig)] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("followed", [".", "app.log"])
def test_a_log_that_is_rotated_and_compressed_counts_once(folder, follow, followed):
    log, first, second = (folder / name for name in ("app.log", "app.log.1", "app.log.1.gz"))
    log.write_text(lines(*RUNS[:2]))
    rig = follow(folder / followed)
    rig.look()
    log.write_text(lines(*RUNS[:3]))
    log.rename(first)
    log.write_text(lines(RUNS[3]))
    assert rig.look() == (2, 10)
    second.write_bytes(gzip.compress(first.read_bytes()))
    assert rig.look() == totals(folder) == (2, 10)
    first.unlink()
    assert rig.look() == (2, 10)
    # The next rotation happens while the daemon is down.
    second.rename(folder / "app.log.2.gz")
    second.write_bytes(gzip.compress(lines(*RUNS[3:5]).encode()))
    log.write_text(lines(RUNS[5]))
    rig.restart()
    assert rig.look() == totals(folder) == (3, 21)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.log.1.gz", gzip.compress(b'{"time": 1}\n' * 9)[:-9], "cut off"),
        ("a.log.1.gz", gzip.compress(b'{"time": 1}\n')[:-8] + bytes(8), "damaged"),
        ("a.log.1.gz", gzip.compress(b" " * 2000), "unpacked file is larger than the limit"),
        ("a.log.1.zst", b"\x28\xb5\x2f\xfd", "unpack it first"),
    ],
    ids=["cut off", "damaged", "too large", "zstd"],
)
def test_a_part_that_cannot_be_unpacked_is_refused(folder, monkeypatch, name, data, words):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 1000)
    (folder / name).write_bytes(data)
    with pytest.raises(InputError, match=words):
        totals(folder)


def test_other_compressed_files_in_a_folder_are_passed_over(folder, follow):
    (folder / "app.log").write_text(lines(*RUNS))
    for name in ("console.log.gz", "site.tar.gz", "heap.pprof.gz"):
        (folder / name).write_bytes(gzip.compress(b"Compiling\nDone\n"))
    rig = follow(folder)
    assert rig.look() == totals(folder) == (3, 21)
    assert not rig.rejects


def test_what_is_left_unread_or_unused_gets_a_warning(folder, follow, caplog):
    (folder / "app.log").write_text(lines(*RUNS))
    (folder / "app.log.1").write_text(lines(RUNS[1]))
    with caplog.at_level(logging.WARNING):
        totals(folder / "app.log", sheet="Data")
        follow(folder, duration_unit="ms").look()
    for words in ("app.log.1 is not read", "(--sheet) has no effect", "unit) has no effect"):
        assert caplog.text.count(words) == 1


TIMES = [{"time": n} for n in (10, 20, 30)]
MENDED = {
    "a first row on the wrong clock": (lines({"exposure": 5}, *TIMES), lines({"time": 5}, *TIMES)),
    "a bad line among runs": ("oops\n" + lines(RUNS[1]), lines(*RUNS[:2])),
    "a bad line deleted": (lines(RUNS[0]) + "oops\n", lines(RUNS[0])),
    "a total that fell": ("time,cfc\n1,50\n2,7\n3,9\n", "time,cfc\n1,5\n2,7\n3,9\n"),
    "a renamed clock": ("time,fc\n7,1\n7,2\nx,0\n", "interval,fc\n7,1\n7,2\n7,0\n"),
}


@pytest.mark.parametrize("case", MENDED)
def test_a_corrected_file_clears_its_rejects(folder, follow, case):
    before, after = MENDED[case]
    (folder / "data").write_text(before)
    rig = follow(folder)
    rig.look()
    assert rig.rejects
    (folder / "data").write_text(after)
    assert rig.look() == totals(folder)
    assert not rig.rejects


def test_a_file_that_loses_its_only_bad_row_clears_its_reject(folder, follow):
    (folder / "data").write_text("time,failures\nsoon,1\n")
    rig = follow(folder)
    rig.look()
    assert rig.rejects
    (folder / "data").write_text("time,failures\n")
    rig.look()
    assert not rig.rejects


def test_correcting_a_clock_lets_in_the_rows_of_other_files(folder, follow):
    (folder / "a.csv").write_text("exposure,failures\n1,1\n2,1\n")
    rig = follow(folder)
    rig.look()
    (folder / "b.jsonl").write_text(lines(*TIMES))
    assert rig.look() == (2, 3)
    (folder / "a.csv").write_text("time,failures\n1,1\n2,1\n")
    assert rig.look() == totals(folder) == (5, 30)
    assert not rig.rejects
