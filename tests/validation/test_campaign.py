"""The stored campaign: that it can be rerun, and that its analyses recover known laws."""

from dataclasses import replace

import numpy as np
import pytest

from ddmix.validation.dns import findings
from ddmix.validation.dns.case import load_case
from ddmix.validation.dns.statistics import Estimate
from ddmix.validation.dns.stored import RUNS
from ddmix.validation.dns.summary import summarize
from ddmix.validation.scores import papers


def altered(runs, names, **laws):
    """The runs with means that follow the given functions of their cases, to 1%."""

    def alter(run):
        means = {key: Estimate(1, 0.01).scaled(law(run.case)) for key, law in laws.items()}
        return replace(run, summary=replace(run.summary, **means))

    return {name: alter(runs[name]) for name in names}


def test_every_stored_run_is_its_shipped_case(runs):
    assert "live" in runs
    for name, run in runs.items():
        assert run.case == load_case(name)
        assert run.series.t[-1] - run.series.t[0] == run.case.duration
        if run.case.start:
            assert run.series.t[0] == runs[run.case.start].series.t[-1]
    assert sum(path.stat().st_size for path in RUNS.iterdir()) < 5e6


def test_the_thinned_series_bear_out_the_summaries(runs):
    for run in runs.values():
        if run.trusted:
            again = summarize(run.series)
            assert again.resolved
            assert again.Nu.value == pytest.approx(run.summary.Nu.value, rel=0.02)


def test_fits_recover_known_laws(runs):
    made = altered(runs, findings.RAYLEIGH_SERIES, Nu=lambda case: 0.1 * case.height ** (4 * 0.27))
    factor, exponent, _ = findings.rayleigh_exponent(made)
    assert (factor.value, exponent.value) == pytest.approx((0.1, 0.27))
    spread = np.std([4 * np.log(run.case.height) for run in made.values()])
    assert exponent.error == pytest.approx(0.01 / spread / np.sqrt(3))
    low, high = findings.RAYLEIGH_SERIES[::2]
    expected = Estimate(1, 0.01 * 2**0.5).scaled((1.6e7 / 1.5e6) ** 0.27)
    assert findings.nusselt_ratio(made, high, low) == pytest.approx(expected, rel=1e-3)

    made = altered(runs, findings.SHEAR_SERIES, wT=lambda case: 20 * (1 - 1 / case.R) ** -1.67)
    factor, exponent, _ = findings.shear_fit(made)
    assert (factor.value, exponent.value) == pytest.approx((20 * 1.4e-7, 1.67))


def test_growth_rate_ignores_the_oscillation_and_the_saturation(runs):
    series = runs["flanagan2014_A30_linear_nz512"].series
    power = 1e-14 * np.exp(2 * 0.1 * series.t) * (2 + np.sin(0.2 * series.t))
    rate = findings.growth_rate(series.assign(grad_T_squared=np.minimum(power, 1)))
    assert rate == pytest.approx(0.1, rel=1e-3)


def test_a_box_that_obeys_a_four_thirds_law_gives_its_factor(runs):
    box = runs["lefler2012_box"]
    series = box.series.assign(interface_flux_T=0.03 * box.series.delta_T ** (4 / 3))
    table = findings.box_against_periodic({**runs, "lefler2012_box": replace(box, series=series)})
    np.testing.assert_allclose(table.box[table.R <= 4], 0.03, rtol=1e-5)


def test_each_finding_stands_beside_the_papers_number_for_the_same_case(runs):
    """Runs that are given the papers' own values must be reported as matching them."""
    by_height = {37.5: 7.07, 75: 13.6, 150: 27.2}
    shape = {2: 84.5, 3: 70.3, 4: 53.1, 6: 48.0, 10: 40.0}
    sheared = {(50, 1.2): 394.6, (50, 1.5): 155.5, (50, 1.8): 67.2, (30, 1.2): 327.1}

    def lefler(case):
        return by_height[case.height] * shape[case.R] / shape[4]

    def traxler(case):
        flat = {1.5: (52, 87), 2: (21, 37), 4: (4.0, 7.9), 7: (1.6, 3.0)}
        solid = {1.5: (73.2, 126), 2: (37.6, 70.3), 4: (13.3, 27.4), 7: (5.48, 12.1)}
        return (solid if case.span else flat)[round(1 / case.R, 2)]

    def named(*prefixes):
        return [name for name in runs if name.startswith(prefixes)]

    made = {
        **altered(runs, named("lefler2012_H", "lefler2012_R"), Nu=lefler, wT=lefler),
        **altered(runs, named("hieronymus"), Nu=lambda c: c.height**0.36, gamma=lambda c: 0.14),
        **altered(runs, named("flanagan2014_les"), wT=lambda case: sheared[case.A, case.R]),
        **altered(runs, named("traxler"), wT=lambda c: -traxler(c)[0], wS=lambda c: -traxler(c)[1]),
    }
    assert {finding.paper for finding in papers.compare(made)} == {
        papers.LEFLER,
        papers.HIERONYMUS,
        papers.FLANAGAN,
        papers.TRAXLER,
    }
    for finding in papers.compare(made):
        # The papers' own fits are to more runs than these.
        fitted = "eq. 13" in finding.quantity or finding.published == 0.255
        assert finding.ours.value == pytest.approx(finding.published, rel=0.15 if fitted else 1e-9)


def test_a_finding_is_trusted_only_if_all_its_runs_are(runs):
    def trusted(runs):
        return {(x.paper, x.quantity) for x in papers.compare(runs) if x.trusted}

    run = runs["hieronymus2016_Ra3.3e6"]
    spoilt = replace(run, summary=replace(run.summary, resolution_faults=("too coarse",)))
    lost = trusted(runs) - trusted({**runs, run.case.name: spoilt})
    assert lost == {(papers.HIERONYMUS, "γ, Ra = 3.3e+06"), (papers.HIERONYMUS, "Exponent of Ra")}
