"""The reference page stays true to the readers."""

import re

import msgspec

from srgm_stream.domain.events import Event
from srgm_stream.formats import ReadOptions
from srgm_stream.formats.fields.kinds import KINDS
from tests.formats.reading import events
from tests.support import ROOT

PAGE = (ROOT / "docs/formats.md").read_text(encoding="utf-8")


def test_its_example_events_are_read():
    (example,) = re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)
    assert len(events(example)) == len(example.splitlines())


def test_it_names_every_field_kind_and_option():
    fields = [*msgspec.structs.fields(Event), *msgspec.structs.fields(ReadOptions)]
    names = {f.name for f in fields} - {"effort_columns"}  # It stands for `covariates`.
    assert [name for name in (*names, *KINDS.values()) if f"`{name}`" not in PAGE] == []
