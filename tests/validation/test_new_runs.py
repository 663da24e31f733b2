"""A newly stored run, of any case, neither breaks the report nor passes for a paper's case."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ddmix import InputError
from ddmix.validation.dns.case import Case
from ddmix.validation.dns.run import run
from ddmix.validation.dns.statistics import Estimate
from ddmix.validation.dns.stored import store, stored_runs
from ddmix.validation.report import document, sections
from ddmix.validation.scores import checks, papers, skill
from ddmix.validation.scores.evidence import DNS_FIT_RUNS, STAIRCASES, gather

# One stored run of each case that a paper has too, and of each other configuration.
PAPERS_CASES = [
    "lefler2012_H37_thick",
    "hieronymus2016_Ra3.3e6",
    "flanagan2014_les_A30_coarse",
    "flanagan2014_les_R1.2",
    "traxler2011_les_2d_r2",
    "traxler2011_les_3d_r4",
]
TEMPLATES = [*PAPERS_CASES, "lefler2012_box", "flanagan2014_R1.2", "twin_R2_3d"]

CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "Pr": st.floats(1e-3, 1e3),
        "tau": st.floats(1e-4, 2),
        "R": st.floats(0.01, 0.99) | st.floats(1, 1.01) | st.floats(1, 100),
        "height": st.floats(20, 2000),
        "sink": st.sampled_from([None, 2, 8]),
    },
)
FLUX = st.floats(1e-3, 1e4) | st.floats(-1e4, -1e-3) | st.sampled_from([0.0, float("nan")])


def variant(stored, name="new", trusted=True, means=None, **changes):
    """A stored run with another case, other means, and the verdicts that the case allows."""
    case = replace(stored.case, name=name, **changes)
    summary = replace(
        stored.summary,
        resolution_faults=("there is a sink",) if case.sink else (),
        equilibrium_faults=() if trusted else ("it drifts",),
        **{key: Estimate(value, abs(value) / 20) for key, value in (means or {}).items()},
    )
    return replace(stored, case=case, summary=summary)


def results_with(runs, errors, added):
    """What the report is given. Only the added runs are scored anew, which saves time."""
    runs = {**runs, **added}
    evidence = gather(runs)
    new = skill.errors([case for case in evidence if case.name in added])
    kept = errors[~errors.name.isin(added)]
    return sections.Results(runs, evidence, pd.concat([kept, new]) if len(new) else kept, [], {})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_no_new_run_breaks_a_table(runs, errors, data):
    added = {}
    for template in TEMPLATES:
        name = data.draw(st.sampled_from([f"new {template}", template]))
        means = data.draw(st.dictionaries(st.sampled_from(["wT", "wS", "Nu", "gamma"]), FLUX))
        changes, trusted = data.draw(CHANGES), data.draw(st.booleans())
        if name == template:  # It replaces the shipped run, and must be another case to differ.
            changes["seed"] = 99
        try:
            added[name] = variant(runs[template], name, trusted, means, **changes)
        except InputError:
            continue  # There is no such case.
    assume(added)
    results = results_with(runs, errors, added)
    tables = [table for group in sections.sections(results).values() for table in group]
    cells = {cell for table in tables for cell in table.content.to_numpy().ravel()}
    assert set(added) - cells == set()
    fitted = {case.name for case in results.evidence if case.source == STAIRCASES}
    assert fitted == set(DNS_FIT_RUNS) - set(added)


@pytest.mark.parametrize("template", PAPERS_CASES)
@given(factor=st.floats(0.9, 0.99) | st.floats(1.01, 1.1), replaces=st.booleans())
@settings(max_examples=4)
def test_a_run_stands_beside_a_paper_only_if_every_parameter_is_the_papers(
    runs, template, factor, replaces
):
    stored, name = runs[template], template if replaces else "new"
    assert papers.of_one_run(variant(stored, name), True)
    keys = ["Pr", "tau", "R"]
    if stored.case.configuration == "shear":
        keys += ["A", "omega", "height", "width", *(["span"] if stored.case.span else [])]
    changes = [{key: factor * getattr(stored.case, key)} for key in keys]
    if stored.case.configuration == "shear":
        changes.append({"A_final": 80, "ramp_time": 100})
    if stored.case.configuration == "staircase":
        changes += [{"height": 500}, {"sink": 2}, {"grid": (8, 8, 8), "span": 9}]
    for change in changes:
        found = papers.compare({**runs, name: variant(stored, name, **change)})
        assert [finding for finding in found if name in finding.runs] == [], change


def test_real_runs_of_every_configuration_can_be_stored_and_reported(runs, errors, tmp_path):
    usual = {"Pr": 7, "tau": 0.3, "R": 1.2, "height": 14, "width": 17, "grid": (12, 12)}
    usual |= {"duration": 1, "sample_interval": 0.25, "noise": 1}
    interfaces = {"heat_interface": 3, "salt_interface": 3}
    cases = {
        "a $x^$ staircase": {"configuration": "staircase", **interfaces},
        "box": {"configuration": "box", **interfaces},
        "plates": {"configuration": "box", "plates": "conducting", "R": 0},
        "shear at rest": {"configuration": "shear", "A": 0, "omega": 1, "noise": 0},
        "$shear^$": {"configuration": "shear", "A": 80, "omega": 1, "sink": 2},
        "fingers": {"configuration": "fingers", "R": 1 / 1.7, "tau": 0.01, "sink": 2},
    }
    for name, keys in cases.items():
        run(Case(name=name, **usual | keys), tmp_path / name, threads=1)
        store(tmp_path / name, tmp_path)
    (tmp_path / "fingers.nc").rename(tmp_path / "renamed.nc")
    added = stored_runs(tmp_path)
    sheared = variant(runs["flanagan2014_R1.2"], "sheared DNS", A=80)
    added["sheared DNS"] = replace(sheared, series=runs["live"].series)  # whose budgets close
    results = results_with(runs, errors, added)
    page = document.page(results._replace(checks=checks.required(results.runs)))
    assert "required checks passed" in page
    assert all(f"<td>{name}</td>" in page for name in added)
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page), re.I)
    assert papers.compare(results.runs) == papers.compare(runs)
