"""A soak lab. A bad release fails at twice the target's rate, and a good one at a tenth of it."""

import json
from dataclasses import dataclass, replace

from tests.simulation.common import arrivals, into, stamp

HARMLESS, MISHAPS = {}, {}
CLOCKS = ("exposure", "rig_time", "time", "heartbeat")


@dataclass
class Shift:
    """One rig's test on one day, in hours since the start."""

    rig: str
    start: float
    hours: float
    failures: list
    claimed: float | None = None  # the hours that are reported, if they are not the true ones
    restarts: bool = False  # The rig's counter begins again at 0.
    copies: int = 1
    late: float = 0.0  # how long after its end the row is stamped


class World:
    def __init__(self, chance, is_good, changes):
        self.chance, self.clock = chance, chance.choice(CLOCKS)
        self.days, self.hours = chance.randint(15, 30), chance.choice((8, 12, 22))
        rigs = [f"rig-{number}" for number in range(chance.randint(2, 5))]
        mttf = len(rigs) * self.days * self.hours / (80 if is_good else 15)
        self.rate = (0.1 if is_good else 2) / mttf
        self.settings = {"unit": "hour", "target_mttf": mttf}
        self.shifts = [self.shift(rig, day) for day in range(self.days) for rig in rigs]
        self.failure_id = lambda number: f"LAB-{number}"
        self.failures_name_build = True
        self.arrange = lambda rows: {"lab.jsonl": rows}

    def shift(self, rig, day):
        failures = list(arrivals(self.chance, self.rate, 0, self.hours))
        return Shift(rig, 24 * day + self.chance.random(), self.hours, failures)

    def rows(self):
        counters, total, failures = {}, 0.0, 0
        for shift in sorted(self.shifts, key=lambda shift: shift.start + shift.hours + shift.late):
            labels = {"rig": shift.rig, "build": "2.0"}
            before = 0.0 if shift.restarts else counters.get(shift.rig, 0.0)
            claimed = shift.hours if shift.claimed is None else shift.claimed
            for hour in shift.failures:
                failures += 1
                clock = {"exposure": 0, "rig_time": before + hour, "time": total + hour}
                row = {"timestamp": stamp(shift.start + hour), "id": self.failure_id(failures)}
                row |= labels if self.failures_name_build else {"rig": shift.rig}
                yield row | ({self.clock: clock[self.clock]} if self.clock in clock else {})
            counters[shift.rig], total = before + claimed, total + claimed
            if self.clock == "heartbeat":
                beats = [*(hour / 2 for hour in range(2 * round(shift.hours))), claimed]
                rows = [{"event": "heartbeat", "timestamp": stamp(shift.start + b)} for b in beats]
            else:
                clock = {"exposure": claimed, "rig_time": counters[shift.rig], "time": total}
                end = stamp(shift.start + shift.hours + shift.late)
                rows = [{"event": "progress", "timestamp": end, self.clock: clock[self.clock]}]
            yield from [row | labels for row in rows] * shift.copies

    def files(self):
        files = self.arrange(list(self.rows()))
        return {name: "".join(json.dumps(row) + "\n" for row in files[name]) for name in files}

    def last(self, count=1):
        return self.shifts[-count:]


@into(HARMLESS)
def rows_out_of_order(lab):
    lab.arrange = lambda rows: {"lab.jsonl": lab.chance.sample(rows, len(rows))}


@into(HARMLESS)
def a_file_for_each_rig(lab):
    lab.arrange = lambda rows: {
        f"{rig}.jsonl": [row for row in rows if row["rig"] == rig]
        for rig in {row["rig"] for row in rows}
    }


@into(HARMLESS)
def late_stamps(lab):
    for shift in lab.shifts:
        shift.late = lab.chance.choice((0, 0, 0.1, 0.9))


@into(HARMLESS)
def a_rig_joins(lab):
    lab.shifts += [lab.shift("new-rig", day) for day in range(lab.days - 4, lab.days)]


@into(HARMLESS)
def weekends_off(lab):
    for shift in lab.shifts:
        shift.start += 48 * (shift.start // 120)


@into(HARMLESS)
def a_holiday(lab):
    for shift in lab.shifts:
        shift.start += 14 * 24 * (shift.start > 240)


@into(HARMLESS)
def counters_restart(lab):
    for shift in lab.chance.sample(lab.shifts, 3):
        shift.restarts = True


@into(HARMLESS)
def a_rig_is_renamed(lab):
    for shift in lab.shifts:
        if shift.rig == "rig-0" and shift.start > 200:
            shift.rig = "bench-0"


@into(HARMLESS)
def a_long_last_run(lab):
    start = max(shift.start for shift in lab.shifts) + 24
    lab.shifts.append(Shift("rig-1", start, 70, []))


@into(HARMLESS)
def failures_without_a_build(lab):
    lab.failures_name_build = False


@into(MISHAPS)
def extra_digits(lab):
    for shift in lab.last():
        shift.claimed = 100 * shift.hours


@into(MISHAPS)
def one_extra_digit_for_days(lab):
    for shift in lab.last(len(lab.shifts) // 5):
        shift.claimed = 10 * shift.hours


@into(MISHAPS)
def one_rig_reports_minutes(lab):
    for shift in lab.shifts:
        if shift.rig == "rig-1":
            shift.claimed = 60 * shift.hours


@into(MISHAPS)
def all_rigs_change_to_seconds(lab):
    for shift in lab.last(len(lab.shifts) // 3):
        shift.claimed = 3600 * shift.hours if lab.clock != "heartbeat" else None


@into(MISHAPS)
def a_row_is_sent_in_a_loop(lab):
    lab.shifts.append(replace(lab.shifts.pop(), copies=400))


@into(MISHAPS)
def a_new_rig_reports_its_lifetime(lab):
    start = max(shift.start for shift in lab.shifts)
    lab.shifts.append(Shift("old-rig", start, lab.hours, [], claimed=9_000))


@into(MISHAPS)
def totals_are_sent_as_steps(lab):
    totals = {}
    for shift in lab.shifts if lab.clock == "exposure" else ():
        shift.claimed = totals[shift.rig] = totals.get(shift.rig, 0) + shift.hours


@into(MISHAPS)
def a_clock_jumps_a_year(lab):
    for shift in lab.last():
        shift.start += 365 * 24


@into(MISHAPS)
def every_failure_has_one_id(lab):
    lab.failure_id = lambda number: "watchdog"


@into(MISHAPS)
def quiet_hours_are_logged_many_times(lab):
    for shift in lab.shifts:
        shift.copies = 6
