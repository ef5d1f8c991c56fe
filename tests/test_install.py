"""Installed outside the checkout, the demo runs to its verdicts and keeps serving."""

import re
import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.daemon import http, wait_for
from tests.support import ROOT, program


def call(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


def wheel(folder):
    call(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    copy, git = folder / "repository", program("git")
    shutil.copytree(ROOT / "srgm_stream", copy / "srgm_stream")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        call(git, *identity, *step, cwd=copy)
    return f"git+{copy.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_the_installed_demo_turns_one_project_ready_and_not_another(tmp_path, package):
    # The dependencies are borrowed from this environment, so the test needs no network.
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *offline, package(tmp_path), cwd=tmp_path)
    home = call(python, "-c", "import srgm_stream; print(srgm_stream.__file__)", cwd=tmp_path)
    assert home.startswith(str(packages))

    output = tmp_path / "output"
    command = [python.with_name("srgm-stream"), "demo", "--listen", "127.0.0.1:0", "--seconds", "2"]
    with output.open("w") as file:
        demo = subprocess.Popen(command, cwd=tmp_path, stdout=file, stderr=file)
    try:
        wait_for(lambda: "Still serving" in output.read_text(), output.read_text)
        text = output.read_text()
        assert "telecom: READY." in text
        assert re.search(r"simulated-lab: NOT READY\..*'radio'.*weak-signal-stall", text)
        assert re.search(r": NOT READY\. \w+", text)
        page = re.search(r"http://\S+/projects/telecom", text)[0]
        wait_for(lambda: "<svg" in http(page)[1], "the charts")
        demo.terminate()
        assert demo.wait(60) == 0
        assert not (tmp_path / "srgm-state").exists()
    finally:
        demo.kill()
        demo.wait()


@pytest.mark.parametrize("command", ["send", "gate"])
def test_the_commands_that_ask_a_daemon_load_no_numerics(command):
    code = f"import sys, srgm_stream.cli.{command}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numpy", "scipy", "river"}.isdisjoint(loaded.stdout.split())
