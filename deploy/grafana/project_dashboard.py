"""The dashboard of one project: the verdict, what blocks it, the evidence, and then the models."""

from panels import (
    AMOUNT,
    CHANCE,
    Json,
    band,
    dashboard,
    fixed,
    graph,
    hidden_variable,
    in_each_step,
    link,
    override,
    stat,
    state_column,
    states,
    table,
    text_variable,
    texts,
    variable,
)

UID = "srgm-project"
VERDICT = states(("Not ready", "orange"), ("Ready", "green"))
REGRESSION = states(("No", "text"), ("Yes", "red"))
BLOCKERS = texts(
    {
        "no-target": "No target is set",
        "evidence": "The evidence doesn't yet show that the target is met",
        "open-faults": "Too many known faults are open",
        "incomplete-run": "The candidate has not run the usual tests",
        "flaky": "Too many tests both failed and passed",
        "requirement": "A requirement is not met",
        "candidate": "The candidate has not shown enough by itself",
        "suspect-input": "Some input is in doubt",
        "rejected-input": "Input was set aside, and may hide failures",
        "source-down": "A source can't be read",
        "backlog": "Input is still waiting to be read",
        "storage": "The event log can't be written, or has a gap",
        "stale": "The last test is older than max_age",
        "none": "Nothing",
    }
)

_PROJECT = 'job="$job", project="${project_escaped:raw}"'


def build() -> Json:
    rows: list[str | tuple[int, list[Json]]] = [
        (3, _verdict()),
        (6, [_blockers(), _requirements(), _branches()]),
        (3, _counts()),
        (9, _evidence()),
        (7, _progress()),
        "Input",
        (3, _input()),
        "Models",
        (10, _comparison()),
        (8, _changes()),
    ]
    page = link("The project's page", "${daemon:raw}/projects/-?project=${project:percentencode}")
    return dashboard(UID, "srgm-stream: project", _variables(), rows, [page])


def _variables() -> list[Json]:
    # None of Grafana's formats escapes every name for PromQL, and the data source expands
    # variables twice, so a name such as "a$job" would change. The daemon therefore exports the
    # escaped spelling of each name that percent-encoding alters. Any other name is its own.
    encoded = "${project:percentencode}"
    exported = f'last_over_time(srgm_project_name_info{{encoded="{encoded}"}}[$__range])'
    plain = f'label_replace(vector(1), "escaped", "{encoded}", "", "")'
    return [
        variable("job", "Job", "label_values(srgm_project_info, job)"),
        variable("project", "Project", 'label_values(srgm_project_info{job="$job"}, project)'),
        hidden_variable(
            "project_escaped",
            f"query_result(max by (escaped) ({exported}) or on () {plain})",
            regex='/escaped="(.*)"/',
        ),
        hidden_variable("unit", f"label_values({_series('srgm_project_info')}, unit)"),
        text_variable(
            "daemon",
            "Daemon",
            "The address at which your browser reaches the daemon, with any url_prefix.",
            "http://localhost:10090",
        ),
    ]


def _series(metric: str, model: str = "") -> str:
    of_model = f', model="{model}"' if model else ""
    return f"{metric}{{{_PROJECT}{of_model}}}"


def _now(metric: str, model: str = "") -> str:
    return f"max({_series(metric, model)})"


def _now_by(label: str, metric: str) -> str:
    return f"max by ({label}) ({_series(metric)})"


def _line(metric: str, model: str = "") -> str:
    """Aggregated, so that a restart at another address continues the same line."""
    return f"max({in_each_step(_series(metric, model))})"


def _bounded(pattern: str, model: str = "") -> dict[str, str]:
    parts = {"estimate": "", "lower": "_lower", "upper": "_upper"}
    return {name: _line(pattern.format(part), model) for name, part in parts.items()}


def _since(title: str, about: str, metric: str) -> Json:
    return stat(title, about, f"time() - {_now(metric)}", unit="s")


def _verdict() -> list[Json]:
    no_target = {"type": "value", "options": {"-1": {"text": "No target", "index": 2}}}
    no_builds = f'label_replace({_now("srgm_project_info")}, "build", "No builds", "", "")'
    return [
        stat(
            "Verdict",
            "The daemon's answer now. The project's page gives the reason.",
            f"min({_series('srgm_release_ready')}) or -{_now('srgm_project_info')}",
            color_mode="background",
            mappings=[*VERDICT, no_target],
        ),
        stat(
            "Candidate",
            "The build that the verdict is about.",
            f"{_now_by('build', 'srgm_candidate_info')} or on () {no_builds}",
            name="{{build}}",
        ),
        stat(
            "Testing needed ($unit)",
            "Further test time until the project is ready, on the present trend.",
            _now("srgm_release_exposure_needed"),
            noValue="No estimate",
            **AMOUNT,
        ),
        stat(
            "Faults not yet found",
            "The live estimate. The graph below gives its interval.",
            _now("srgm_faults_remaining", "live"),
            noValue="No estimate",
            decimals=0,
        ),
        stat(
            "Regression",
            "Whether the failure intensity has recently jumped.",
            _now("srgm_regression_active"),
            color_mode="value",
            color=fixed("text"),
            mappings=REGRESSION,
        ),
        _since(
            "Since the last test",
            "The verdict is as old as this.",
            "srgm_last_test_timestamp_seconds",
        ),
    ]


def _blockers() -> Json:
    nothing = f'label_replace(min({_series("srgm_release_ready")}) == 1, "code", "none", "", "")'
    return table(
        "What blocks the release",
        "The project's page names the faults and the input, and says how to clear each blocker.",
        {"code": "Blocker"},
        {"Blocker": f"{_now_by('code', 'srgm_release_blocked')} or {nothing}"},
        sort_by="Blocker",
        styles={"Blocker": {"mappings": BLOCKERS}},
    )


def _requirements() -> Json:
    return table(
        "Requirements",
        "The release needs all of them.",
        {"requirement": "Requirement"},
        {
            "Verdict": f"min by (requirement) ({_series('srgm_requirement_ready')})",
            "Failures": _now_by("requirement", "srgm_requirement_failures"),
            "Testing needed": _now_by("requirement", "srgm_requirement_exposure_needed"),
        },
        sort_by="Verdict",
        styles={
            "Verdict": state_column(states(("Not met", "orange"), ("Met", "green"))),
            "Testing needed": {**AMOUNT, "noValue": "No estimate"},
        },
        empty="No requirements are reported",
    )


def _branches() -> Json:
    return table(
        "Watched branches",
        "The verdict on the latest build of each branch in watch_branches.",
        {"branch": "Branch"},
        {"Verdict": f"min by (branch) ({_series('srgm_branch_ready')})"},
        sort_by="Branch",
        styles={"Verdict": state_column(states(("Not ready", "orange"), ("Ready", "green")))},
        empty="No branches are watched",
    )


def _counts() -> list[Json]:
    own = "The candidate's own, without earlier builds."
    return [
        stat("Test time ($unit)", "Test time so far.", _now("srgm_exposure"), **AMOUNT),
        stat("Failures", "Failures so far.", _now("srgm_failures")),
        stat(
            "Candidate's time ($unit)",
            own,
            _now("srgm_candidate_exposure"),
            noValue="–",
            **AMOUNT,
        ),
        stat("Candidate's failures", own, _now("srgm_candidate_failures"), noValue="–"),
        stat(
            "Open faults",
            "Known faults not yet fixed. It is unknown unless the input names faults or fixes.",
            _now("srgm_open_faults"),
        ),
        stat(
            "Flaky results",
            "These don't count as failures.",
            f"{_now('srgm_flaky_tests')} or 0 * {_now('srgm_project_info')}",
        ),
    ]


def _evidence() -> list[Json]:
    return [
        band(
            "Failure intensity (per $unit)",
            "The live estimate and its interval, against the target.",
            {
                **_bounded("srgm_failure_intensity{}", "live"),
                "target": _line("srgm_target_intensity"),
            },
        ),
        band(
            "Faults not yet found, with the interval",
            "The live estimate. There is none until failures become rarer.",
            _bounded("srgm_faults_remaining{}", "live"),
        ),
    ]


def _progress() -> list[Json]:
    failures = {"failures": _line("srgm_failures")}
    return [
        _verdict_history(),
        graph("Failures so far", "A retraction or a dismissal lowers it.", failures, min=0),
        band(
            "Testing needed, with the interval ($unit)",
            "In a gap, the target was out of reach or it was too early to tell.",
            _bounded("srgm_release_exposure_needed{}"),
            **AMOUNT,
        ),
    ]


def _verdict_history() -> Json:
    worst = f"min({in_each_step(_series('srgm_release_ready'), 'min_over_time')})"
    bars = {"drawStyle": "bars", "fillOpacity": 100, "lineWidth": 1, "axisPlacement": "hidden"}
    return graph(
        "Verdict over time",
        "A step is ready only if it was ready throughout. In a gap there was no verdict.",
        {"ready": f"{worst} == 1", "not ready": f"1 - {worst} == 1"},
        [
            override("ready", {"color": fixed("green")}),
            override("not ready", {"color": fixed("orange")}),
        ],
        custom={**bars, "showPoints": "never"},
        min=0,
        max=1,
    )


def _input() -> list[Json]:
    return [
        stat(
            "Doubtful time ($unit)",
            "Test time that may not be real. The project's page says where.",
            _now("srgm_doubtful_exposure"),
            **AMOUNT,
        ),
        stat("Rejected input", "It may hide failures.", _now("srgm_rejected_inputs")),
        _since(
            "Since the last event",
            "The time since any input arrived for this project.",
            "srgm_last_event_timestamp_seconds",
        ),
        _since(
            "Since the last refit",
            "Only a project that has changed is refitted.",
            "srgm_last_refit_timestamp_seconds",
        ),
        stat(
            "Models with an estimate",
            "The project's page says why the others have none.",
            f"sum({_now_by('model', 'srgm_fit_ok')})",
        ),
    ]


def _comparison() -> list[Json]:
    aic = _now_by("model", "srgm_fit_aic")
    return [
        table(
            "How the models compare",
            "AIC is given for the five best models, and estimates for those in metric_models.",
            {"model": "Model"},
            {
                "AIC above the best": f"{aic} - scalar(min({aic}))",
                "Intensity": _now_by("model", "srgm_failure_intensity"),
                "Reliability": _now_by("model", "srgm_reliability_ratio"),
                "Faults left": _now_by("model", "srgm_faults_remaining"),
            },
            sort_by="AIC above the best",
            styles={
                "Model": {"custom.width": 200},
                "AIC above the best": {"decimals": 1, "custom.width": 170},
                "Reliability": CHANCE,
            },
            empty="No model has an estimate",
        ),
        graph(
            "Failure intensity by model (per $unit)",
            "Where the models disagree, trust none of them far.",
            {"{{model}}": f"max by (model) ({in_each_step(_series('srgm_failure_intensity'))})"},
            min=0,
        ),
    ]


def _changes() -> list[Json]:
    right = {"custom.axisPlacement": "right"}
    return [
        band(
            "Reliability",
            "The chance of no failure in the mission time: the live estimate and its interval.",
            _bounded("srgm_reliability{}_ratio", "live"),
            max=1,
            **CHANCE,
        ),
        graph(
            "AR model",
            "Theta is the share of undetected faults left after a period; delta is the constant.",
            {"theta": _line("srgm_ar_theta"), "delta": _line("srgm_ar_delta")},
            [override("delta", right)],
        ),
        graph(
            "Change points",
            "How often the detection rate has changed, and the test time of the latest change.",
            {
                "change points": _line("srgm_change_points"),
                "test time of the latest": _line("srgm_last_change_point_exposure"),
            },
            [
                override("change points", {"decimals": 0}),
                override("test time of the latest", right),
            ],
            min=0,
        ),
        graph(
            "Trend",
            "The Laplace statistic. Below -2, failures are clearly becoming rarer.",
            {"Laplace": _line("srgm_trend_laplace")},
        ),
    ]
