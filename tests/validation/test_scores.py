"""The evidence, the scores, the fit, the range and the advice."""

from dataclasses import replace

import numpy as np
import pytest

import ddmix
from ddmix import uncertainty
from ddmix.validation import refit
from ddmix.validation.dns import les
from ddmix.validation.dns.statistics import Estimate
from ddmix.validation.scores import advice, fit, ranges, skill
from ddmix.validation.scores.evidence import (
    DNS_FIT_RUNS,
    LATER_STAIRCASES,
    MEASURED,
    NATRE,
    STAIRCASES,
    Evidence,
    ours,
)

KAPPA = 1.4e-7


def find(evidence, source, name):
    (found,) = (e for e in evidence if (e.source, e.name) == (source, name))
    return found


def staircase(R, H, tau, factor=1.0):
    """A run that obeys the form of dns_fit, with made-up coefficients."""
    kT = factor * KAPPA * (1 + 0.3 * H * (1 + (R - 1) * tau**0.5) ** -3)
    return Evidence(STAIRCASES, f"{R, H, tau}", R, 7 + R, tau, kT, kT * 2 * tau**0.5 / R, H)


STAIRS = [
    staircase(R, H, tau) for R in (2, 3, 7) for H, tau in ((40, 0.01), (60, 0.03), (80, 0.01))
]


def test_published_fluxes_become_diffusivities(evidence):
    printed, conducting = (find(evidence, s, "R = 4, H = 37.5") for s in ("Lefler", "Lefler + 1"))
    assert (printed.kT, conducting.kT) == pytest.approx((7.07 * KAPPA, 8.07 * KAPPA), rel=1e-9)
    fingers = find(evidence, "Traxler 3D", "r = 2")
    assert (fingers.R, fingers.kT, fingers.kS) == pytest.approx((0.5, 37.6 * KAPPA, 140.6 * KAPPA))
    powell = find(evidence, MEASURED, "Powell Lake")
    assert powell.kT == pytest.approx(27e-3 / (4.18e6 * 4e-3 / 0.7), rel=0.01)
    assert pytest.approx(2.3e-3**2 / 1.2 * 0.7**4 / (10 * KAPPA**2)) == powell.H**4


def test_an_observed_step_carries_kelleys_flux(evidence):
    site = find(evidence, "observed steps", "Arctic upper 1")
    Ra = 5e-3**2 / 3.7 * 3.1**4 / (13.3 * KAPPA**2)  # the table's columns agree only roughly
    assert site.kT == pytest.approx(
        KAPPA * 0.0032 * np.exp(4.8 / 4.7**0.72) * Ra ** (1 / 3), rel=0.6
    )


def test_our_fingers_are_in_traxlers_units(runs):
    run = runs["traxler2011_les_2d_r2"]
    summary = replace(run.summary, wT=Estimate(-21, 1), wS=Estimate(-37, 1))
    (e,) = ours({run.case.name: replace(run, summary=summary)})
    assert (e.source, e.kT, e.kS) == ("our 2D finger LES", 21 * KAPPA, 74 * KAPPA)
    assert not e.trusted  # alone, without a coarser grid and a stronger sink


def test_only_a_trusted_dns_or_the_finest_les_is_evidence(runs, evidence):
    live = runs["live"]
    assert [e.name for e in ours({"live": live})] == ["live"]
    for fault in ("resolution_faults", "equilibrium_faults"):
        assert ours({"live": replace(live, summary=replace(live.summary, **{fault: ("x",)}))}) == []
    verdicts = les.verdicts(runs)
    for e in (e for e in evidence if e.name in runs):
        assert e.source.endswith(runs[e.name].case.method)
        assert e.trusted == (verdicts[e.name] if e.source.endswith("LES") else runs[e.name]).trusted


def test_a_law_gives_the_same_alone_as_in_the_column():
    e = Evidence("", "", R=4, Pr=13, tau=0.005, kT=1, H=300)
    kT = KAPPA * (31 + 103.4 * 3**-1.24)  # Lefler's fit, at its own H
    metres = 300 * (13 * KAPPA**2 / (9.81 * skill.ALPHA * skill.DTDZ)) ** 0.25
    expected = pytest.approx((kT, kT * 0.1 / 4), rel=1e-9)
    assert skill.on_layers("lefler2012", 0.1, e) == expected
    assert skill.in_column(ddmix.Layered("lefler2012", metres, 0.1), e) == expected


@pytest.mark.parametrize(("name", "pair"), skill.ON_OWN_LAYERS.items())
def test_a_closure_with_layers_is_its_pair_on_kelleys_thickness(name, pair):
    e = Evidence("", "", R=3, Pr=13, tau=0.01, kT=1, H=(2.5e8 * 3**1.1) ** 0.25)
    assert skill.in_column(name, e) == pytest.approx(skill.on_layers(*pair.split(" + "), e), 1e-9)


def test_bias_rms_and_zeros():
    def fingers(r, factor):
        kS = factor * 1e-4 * max(1 - (r - 1) / 1.55, 0.01) ** 3
        return Evidence("made up", f"{r}", 1 / r, 7, 0.01, 0.7 * kS, kS / 100)

    found = skill.errors([fingers(1.5, 10), fingers(2, 1), fingers(3, 1)])
    table = skill.summarize(found[found.kind == "fingering"]).set_index(["model", "quantity"])
    heat, salt = table.loc["large1994", "kT"], table.loc["large1994", "kS"]
    assert (heat.n, heat.zeros, heat.bias, heat.rms) == pytest.approx((3, 1, -0.5, 0.5**0.5))
    assert (heat.lowest, heat["median"], heat.highest) == pytest.approx((0, 0.1, 1))
    assert salt.bias == pytest.approx(1.5)


def test_one_sites_thickness_is_not_scored_at_others():
    with pytest.raises(ddmix.InputError, match="its own site"):
        skill.score(ddmix.Layered(thickness=2.0))
    assert next(iter(skill.closures("diffusive", ddmix.Layered("taylor1988")))).endswith("(yours)")


def test_the_fit_recovers_a_known_law():
    assert fit.flux_law(STAIRS) == {"Nu0": 0.3, "Nu_decay": 3}
    assert fit.flux_ratio(STAIRS) == {"gamma0": 2, "tau_exponent": 0.5}


def test_a_run_is_left_out_with_its_repeats():
    odd = [staircase(4, 50, 0.02, factor) for factor in (10, 100)]
    np.testing.assert_allclose(fit.left_out([*STAIRS, *odd])[-2:], [[0.1, 0.1], [0.01, 0.01]])


def test_dns_fit_is_the_fit_to_its_own_runs(evidence):
    runs = [case for case in evidence if case.source == STAIRCASES]
    assert sorted(run.name for run in runs) == sorted(DNS_FIT_RUNS)
    expected = fit.flux_law(runs) | fit.flux_ratio(runs)
    assert expected.items() <= ddmix.DIFFUSIVE["dns_fit"].coefficients.items()


def test_a_later_run_tests_dns_fit_as_it_ships(evidence, errors):
    run = find(evidence, LATER_STAIRCASES, "staircase_H40_R1.6_Pr7")
    rows = errors[(errors.name == run.name) & (errors.model == "dns_fit + dns_fit")]
    Nu = 1 + 0.3467 * 40 * (1 + 0.6 * 0.04**0.5) ** -4.007
    level = 0.999 * 0.04**0.445
    expected = KAPPA * Nu * np.array([1, (level + 0.4 * (1 - level)) / 1.6])
    np.testing.assert_allclose(10**rows.error * [run.kT, run.kS], expected)
    assert not rows.fitted.any()


def test_refit_prints_another_closure_and_leaves_dns_fit_alone(capsys):
    frozen = ddmix.DIFFUSIVE["dns_fit"]
    refit.main()
    offered = ddmix.Scheme(capsys.readouterr().out.split("'")[-2]).closures[0]
    assert offered.coefficients["Nu0"] == pytest.approx(frozen.coefficients["Nu0"], rel=0.1)
    assert offered != frozen == ddmix.DIFFUSIVE["dns_fit"]


def test_a_fit_is_marked_on_its_own_evidence(errors):
    sources = errors[errors.fitted].groupby("model").source.agg(set)
    assert sources["flanagan2014"] == {"Flanagan", "our 2D sheared LES", "our 3D sheared LES"}
    assert sources["radko2012"] == {"Traxler 3D", "our 3D finger LES"}
    assert sources["dns_fit + dns_fit"] == {STAIRCASES}


def test_every_site_with_turbulence_is_marked(evidence):
    sites = {case.name: case.turbulence for case in evidence if case.source == MEASURED}
    assert {name for name in sites if not sites[name]} == {"Powell Lake", "Lake Kivu"}
    assert [case.turbulence for case in evidence if case.source == NATRE] == [True] * 13


def test_natre_refutes_the_models_fingers_and_not_the_recommended_ones(errors):
    bins = skill.summarize(errors[errors.source == NATRE]).set_index("model")
    assert set(bins.index[bins.highest > 1]) == {"large1994", "merryfield1999"}
    # In the bin at 297 dbar, r = 1.72 and kT = 8.23e-6 m²/s.
    assert bins.highest["large1994"] == pytest.approx(0.7e-4 * (1 - 0.72 / 1.55) ** 3 / 8.23e-6)


def test_the_recommended_pair_releases_potential_energy_and_the_default_does_not():
    for regime, name in ddmix.PRESETS["recommended"].items():
        assert not advice.raises_potential_energy(regime, name).size
        assert name not in advice.WITH_TURBULENCE
    assert advice.raises_potential_energy("diffusive", "flanagan2014").size == advice.RATIOS.size
    raises = advice.raises_potential_energy("fingering", "large1994")  # where 0.7 r > 1
    assert (raises[0], raises[-1]) == pytest.approx((1 / 0.7, 2.55), abs=0.011)


def test_evidence_is_placed_below_within_or_above_the_range():
    kT = float(ddmix.diffusivities(-1e-6, -3e-6, "kelley1990")[0])
    cases = [Evidence("", "", 3, 13, 0.01, factor * kT) for factor in (0.19, 0.2, 3.9, 4.1)]
    assert list(ranges.of_the_water(cases).place) == ["below", "within", "within", "above"]


def test_the_factors_on_known_layers_are_the_quantiles_of_their_evidence(errors):
    rows = errors[errors.trusted & ~errors.fitted & (errors.source != LATER_STAIRCASES)]
    for (law, ratio), factors in uncertainty.OBSERVED_LAYER_FACTORS.items():
        if law != "dns_fit":  # Its factors are from runs left out of the fit.
            for quantity in ("kT", "kS"):
                own = rows[(rows.model == f"{law} + {ratio}") & (rows.quantity == quantity)]
                low, high = 10 ** np.quantile(-own.error, [0.1, 0.9], method="weibull")
                expected = pytest.approx((min(low, 1), max(high, 1)), rel=0.1)  # two digits
                assert getattr(factors, quantity) == expected
