"""A full disk, hung reads, lost workers, a clock that jumps, and a cache that can't be trusted."""

import sys

import psutil
import pytest

from srgm_stream.domain.errors import WorkerError
from srgm_stream.service.workers import LocalWorkers
from tests.daemon import altered, append, lines, wait_for
from tests.web.calls import call

FAST = ("--models", "goel-okumoto")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it changes a process's limits")


def workers_of(running):
    children = psutil.Process(running.process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


@pytest.mark.parametrize(
    ("hangs", "limit", "cause"), [("poll", 3, "taken over 3 s"), ("close", 3600, "unplugged")]
)
def test_a_source_that_hangs_is_down_and_holds_the_release(daemon, tmp_path, hangs, limit, cause):
    log, trouble = tmp_path / "log.jsonl", tmp_path / "trouble"
    append(log, {"exposure": 9000, "failures": 0})
    command = altered(f"""
        from srgm_stream.service import runner
        from srgm_stream.sources.files import follower

        class Flaky(follower.FileFollower):
            def poll(self):
                self.hang("poll")
                if {hangs!r} == "close" and os.path.exists({str(trouble)!r}):
                    raise runner.SourceDown("unplugged")
                super().poll()

            def close(self):
                self.hang("close")

            def hang(self, where):
                while where == {hangs!r} and os.path.exists({str(trouble)!r}):
                    time.sleep(0.05)

        follower.FileFollower, runner._SILENT_SECONDS = Flaky, {limit}
    """)
    running = daemon(log, "--target-intensity", "1", *FAST, command=command)
    running.until(ready=True)
    trouble.touch()
    running.until(ready=False, where=lambda project: cause in project["release"]["reason"])
    running.until_metric("srgm_source_up", 1)  # Of the two sources, only HTTP is up.
    append(log, {"exposure": 9000, "failures": 1})
    trouble.unlink()
    running.until(ready=True, failures=1)


@on_linux
def test_on_a_full_disk_it_stops_acknowledging_says_so_and_resumes(daemon, tmp_path):
    log = tmp_path / "log.jsonl"
    append(log, {"exposure": 9000, "failures": 0})
    running = daemon(log, "--target-intensity", "1", *FAST)
    running.until(ready=True)
    # A cap on file sizes fails writes as a full disk does, and needs no privilege.
    process, size = psutil.Process(running.process.pid), psutil.RLIMIT_FSIZE
    limits = process.rlimit(size)
    process.rlimit(size, (20_000, limits[1]))
    append(log, *[{"exposure": 5, "failures": 1}] * 100)
    body, key = lines({"project": "pushed", "time": 1}), {"Idempotency-Key": "k"}
    assert running.post(body, key)[0] == 503
    assert running.post(lines({"project": "pushed", "time": 1}) * 100_000)[0] == 503
    for route in ("files", "first-look"):
        table = {"file": b"time\n" + b"1\n" * 500_000}
        assert call("POST", f"{running.url}/api/v1/{route}", files=table).status_code == 503
    running.until_metric("srgm_storage_up", 0)
    held = running.until(ready=False)
    assert (held["failures"], "can't be written" in held["release"]["reason"]) == (0, True)
    assert (running.get("/-/ready")[0], running.project("pushed")) == (503, None)
    process.rlimit(size, limits)
    running.until(failures=100)
    assert running.post(body, key)[1]["accepted"] == 1
    wait_for(lambda: running.get("/-/ready")[0] == 200)
    assert len(running.export()) == 102


def test_a_killed_or_hung_worker_is_replaced_while_ingestion_goes_on(daemon):
    running = daemon("--workers", "1", "--refit-timeout", "10", *FAST)
    running.post(lines({"time": 1}))
    running.until(refit_pending=False)
    workers_of(running)[0].kill()
    running.post(lines({"time": 2}))
    running.until(failures=2, refit_pending=False)
    (hung,) = workers_of(running)
    hung.suspend()
    running.post(lines({"time": 3}))
    assert running.until(failures=3)["refit_pending"]
    running.until(refit_pending=False)
    assert "gave no answer in 10 s and was killed" in running.log
    assert running.metric("srgm_refit_failures_total") >= 1
    assert not hung.is_running()


def test_workers_end_with_a_killed_daemon(daemon):
    running = daemon(*FAST)
    running.post(lines({"time": 1}))
    running.until(refit_pending=False)
    (worker, *_) = workers_of(running)
    running.kill()
    assert wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_a_job_that_raises_or_ends_its_worker_fails_alone():
    workers = LocalWorkers(1)
    try:
        with pytest.raises(WorkerError, match="ZeroDivisionError"):
            workers.call(60, divmod, 1, 0)
        with pytest.raises(WorkerError, match="the worker died"):
            workers.call(60, sys.exit)
        assert workers.call(60, divmod, 7, 2) == (3, 1)
    finally:
        workers.close()


@pytest.mark.parametrize("jump", [-86400, 86400])
def test_refits_go_on_and_test_time_stands_after_the_clock_jumps(daemon, tmp_path, jump):
    log, jumped = tmp_path / "log.jsonl", tmp_path / "jumped"
    append(log, {"exposure": 5, "failures": 1})
    command = altered(f"""
        from datetime import datetime
        from apscheduler.schedulers import base
        from apscheduler.triggers import interval

        real_time = time.time
        time.time = lambda: real_time() + {jump} * os.path.exists({str(jumped)!r})

        class Shifted(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.fromtimestamp(time.time(), tz)

        base.datetime = interval.datetime = Shifted
    """)
    running = daemon(log, *FAST, command=command)
    running.until(failures=1, refit_pending=False)
    jumped.touch()
    running.wait_for_log("The system clock jumped by")
    append(log, {"exposure": 5, "failures": 1})
    running.until(failures=2, exposure=10, refit_pending=False)


@pytest.mark.parametrize("harm", ["none", "deleted", "garbage", "bit flips", "outdated"])
def test_a_restart_gives_the_same_state_whatever_became_of_the_cache(daemon, harm):
    running = daemon(*FAST)
    cache = running.state / "cache.sqlite"
    running.post(lines(*({"time": n * n} for n in range(1, 400))))
    running.stop()
    early = cache.read_bytes()
    running.start().post(lines({"time": 2e5}, {"time": 7.5}))
    expected = running.until(failures=401, refit_pending=False)
    running.stop()
    whole = cache.read_bytes()
    cache.unlink()
    content = {
        "none": whole,
        "garbage": b"junk" * 999,
        "bit flips": whole[:-3000] + bytes(byte ^ 1 for byte in whole[-3000:]),
        "outdated": early,
    }
    if harm in content:
        cache.write_bytes(content[harm])
    assert running.start().until(refit_pending=False) == expected
    if harm == "none":
        assert running.metric("srgm_refit_duration_seconds_count") == 0
