"""The README's verdict and the three walk-throughs run as written, and print what they show."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, program
from tests.test_manual import blocks

ADDRESS = "http://127.0.0.1:10090"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs/walk-throughs").glob("*.md"))]


def shows(expected, printed):
    """Line breaks don't matter, and an ellipsis stands for any text."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in expected.split("…"))
    return re.match(pattern, " ".join(printed.split()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_it_works_as_written(page, daemon, tmp_path):
    program("curl")
    for folder in ("config", "examples", "srgm_stream"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path, "no_proxy": "127.0.0.1"}}
    url, printed, compared = ADDRESS, "", 0
    for kind, code in blocks(page.read_text()):
        if kind == "yaml":
            assert code == (ROOT / "examples/lab.yml").read_text()
        elif kind == "text":
            assert shows(code, printed), printed
            compared += 1
        elif code.startswith("srgm-stream run"):
            url = daemon(*shlex.split(code)[2:], cwd=tmp_path).url
        elif code.startswith(("srgm-stream", "curl")):
            script = ["bash", "-c", code.replace(ADDRESS, url)]
            done = subprocess.run(script, capture_output=True, text=True, **options)
            printed = done.stdout[re.search(r"(?m)^(?![\d{])", done.stdout).start() :]
            assert done.returncode == int("NOT READY" in printed and " gate " in code), done.stderr
    assert compared
