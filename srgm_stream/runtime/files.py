"""Writes a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from srgm_stream.domain.errors import InputError


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError("this needs a file name in a folder that exists", str(path))
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as out:
            yield out
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
