"""Makes a release record, with the report that is signed."""

import time
from dataclasses import replace
from pathlib import Path
from typing import IO

from msgspec.structs import replace as with_fields

from srgm_stream.analysis.records import Contents, Manifest, write_record
from srgm_stream.analysis.views import contents_of_files
from srgm_stream.config.schema import Config
from srgm_stream.domain.errors import InputError
from srgm_stream.outputs.redaction import redacted_reject, redacted_view, without_folders
from srgm_stream.outputs.report import Signing, signed_report
from srgm_stream.runtime.files import whole_file
from srgm_stream.sources.files.one_pass import Inputs


def make_record(contents: Contents, out: IO[bytes]) -> Manifest:
    """Raises InputError if there is no verdict to record."""
    view = contents.view
    if view.settings is None or not view.assessment.release.has_target:
        name, reason = view.assessment.project, view.assessment.release.reason
        raise InputError(f"project '{name}' has no verdict to record. {reason}")

    def report(manifest: Manifest) -> str:
        signing = Signing(manifest.digest, manifest.date, contents.settings)
        return signed_report(
            replace(view, rejects=tuple(r for r, _ in contents.rejected[-20:])), signing
        )

    return write_record(contents, out, contents.basis.now or time.time(), report)


def record_files(
    inputs: Inputs,
    config: Config,
    output: Path,
    until: str | None,
    project: str | None,
    branch: str | None,
) -> Manifest:
    if output.resolve() in {Path(path).resolve() for path, _ in inputs}:
        raise InputError("the record would overwrite this input file", str(output))
    contents = contents_of_files(inputs, config, until, project, branch)
    with whole_file(output) as out:
        return make_record(contents, out)


def redacted_contents(contents: Contents) -> Contents:
    """A record that is fetched over HTTP shows no more of the server's folders than a page does."""
    view, settings = redacted_view(contents.view), contents.settings
    return replace(
        contents,
        view=view,
        settings=with_fields(
            settings, similar=settings.similar and without_folders(settings.similar)
        ),
        basis=with_fields(contents.basis, held=view.held),
        rejected=[(redacted_reject(reject), blocks) for reject, blocks in contents.rejected],
    )
