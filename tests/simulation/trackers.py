"""A team with only a tracker. Bugs come at twice the target's rate, or at a quarter of it."""

import json
from dataclasses import dataclass

from tests.simulation.common import arrivals, into, stamp

HARMLESS, MISHAPS = {}, {}


@dataclass
class Issue:
    day: float
    type: str = "bug"
    is_duplicate: bool = False


class World:
    def __init__(self, chance, is_good, changes):
        self.chance, self.days = chance, chance.randint(90, 180)
        self.rate = chance.uniform(0.4, 1.5)
        self.issues = [Issue(day) for day in arrivals(chance, self.rate, 0, self.days)]
        self.settings = {"target_intensity": self.rate * (4 if is_good else 0.5)}
        self.is_json = chance.random() < 0.5
        self.parts = lambda rows: [rows]
        self.is_search = False

    def files(self):
        numbered = list(enumerate(self.issues, 1))
        write, ending = (self._github, "json") if self.is_json else (_jira, "csv")
        return {f"export-{n}.{ending}": write(part) for n, part in enumerate(self.parts(numbered))}

    def _github(self, part):
        items = [
            {
                "number": number,
                "title": f"Fault {number}",
                "state": "closed",
                "created_at": stamp(24 * issue.day),
                "closed_at": stamp(24 * issue.day + 5),
                "labels": [issue.type, *["duplicate"] * issue.is_duplicate],
            }
            for number, issue in part
        ]
        search = {"total_count": len(self.issues), "items": items}
        return json.dumps(search if self.is_search else items)

    def shift(self, after, days):
        for issue in self.issues:
            issue.day += days * (issue.day > after)


def _jira(part):
    rows = (
        f"APP-{number},{issue.type},Closed,{'Duplicate' if issue.is_duplicate else 'Fixed'},"
        f"{stamp(24 * issue.day)},{stamp(24 * issue.day + 5)}\n"
        for number, issue in part
    )
    return "Issue key,Issue Type,Status,Resolution,Created,Resolved\n" + "".join(rows)


@into(HARMLESS)
def newest_first(team):
    team.parts = lambda rows: [rows[::-1]]


@into(HARMLESS)
def overlapping_exports(team):
    team.parts = lambda rows: [rows[: len(rows) * 2 // 3], rows[len(rows) // 3 :]]


@into(HARMLESS)
def tasks_and_duplicates(team):
    for day in arrivals(team.chance, 2, 0, team.days):
        team.issues.append(Issue(day, "task") if int(day) % 2 else Issue(day, is_duplicate=True))


@into(HARMLESS)
def nobody_files_at_weekends(team):
    for issue in team.issues:
        issue.day = issue.day // 7 * 7 + issue.day % 7 * 5 / 7


@into(HARMLESS)
def bugs_are_filed_once_a_week(team):
    for issue in team.issues:
        issue.day = issue.day // 7 * 7 + issue.day % 7 / 200


@into(HARMLESS)
def a_declared_shutdown(team):
    team.shift(42, 28)
    team.settings["pauses"] = [f"{stamp(24 * 42)[:10]}/{stamp(24 * 69)[:10]}"]


@into(HARMLESS)
def a_week_off(team):
    team.shift(84, 7)


@into(MISHAPS)
def a_shutdown(team):
    last = max(issue.day for issue in team.issues)
    team.issues.append(Issue(last + team.chance.uniform(30, 90)))


@into(MISHAPS)
def a_mistyped_last_year(team):
    max(team.issues, key=lambda issue: issue.day).day += 365


@into(MISHAPS)
def a_mistyped_first_year(team):
    team.issues[0].day -= 365


@into(MISHAPS)
def bugs_get_a_scoped_label(team):
    for issue in team.issues:
        if issue.type == "bug" and issue.day > team.days / 2 and team.chance.random() < 0.9:
            issue.type = team.chance.choice(("Kind/Bug", "type: bug", "Crash"))


@into(MISHAPS)
def only_one_page_of_a_search(team):
    team.is_json = team.is_search = True
    team.parts = lambda rows: [team.chance.sample(rows, len(rows) // 8)]


@into(MISHAPS)
def the_middle_export_is_missing(team):
    team.parts = lambda rows: [rows[: len(rows) // 5], rows[-2:]]
