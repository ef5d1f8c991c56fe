"""All projects: hands each event to its own, and lets them borrow from each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.project import Project
from srgm_stream.engine.similar import with_borrowed
from srgm_stream.formats import write_event
from srgm_stream.formats.limits import MAX_PROJECTS


@dataclass
class Admission:
    """What became of a run of events."""

    accepted: list[Event] = field(default_factory=list)
    duplicates: int = 0
    rejects: list[Reject] = field(default_factory=list)


class Portfolio:
    def __init__(self, settings_for: Callable[[str], Settings], until: str | None = None) -> None:
        self.projects: dict[str, Project] = {}
        self.settings_for = settings_for
        self._until = until

    def admit(self, events: Sequence[Event], lines: Sequence[int], file: str) -> Admission:
        """Enter events in their projects' ledgers."""
        result, adders = Admission(), dict[str, Callable[[Event], bool]]()
        accept = result.accepted.append
        for index, event in enumerate(events):
            try:
                if (add := adders.get(event.project)) is None:
                    add = adders[event.project] = self.open(event.project).ledger.add
                if add(event):
                    accept(event)
                elif event.event not in ("pass", "reopen", "restore", "reader-note"):
                    result.duplicates += 1
            except InputError as error:
                text = write_event(event).decode().strip()
                line = lines[index] if lines else None
                result.rejects.append(
                    Reject(file, line, error.cause, text, event.project, event.event)
                )
        return result

    def open(self, name: str) -> Project:
        """The project of this name, new if need be."""
        if name not in self.projects:
            if len(self.projects) >= MAX_PROJECTS:
                raise InputError(f"project '{name}' would exceed the limit of {MAX_PROJECTS:,}")
            self.projects[name] = Project(name, self.settings_for(name), self._until)
        return self.projects[name]

    def lenders_of(self, name: str) -> tuple[str, ...]:
        """The projects that this one's `similar_project` names, whether or not they exist yet."""
        named = self.settings_for(name).similar_project or ()
        if isinstance(named, str):  # A project's own name may hold a comma.
            named = (named,) if named in self.projects else tuple(map(str.strip, named.split(",")))
        return tuple(lender for lender in named if lender and lender != name)

    def configured(self, name: str) -> Project:
        """The project under its present settings, with what it borrows from earlier releases."""
        settings, project = self.settings_for(name), self.projects[name]
        lenders = [self.projects[n] for n in self.lenders_of(name) if n in self.projects]
        if settings.similar_project:
            settings = with_borrowed(project, settings, lenders)
        project.lenders = lenders
        project.configure(settings)
        return project
