"""The evidence, the scores, the fit, the error bars and the advice."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ddmix
from ddmix.validation import refit
from ddmix.validation.dns import les
from ddmix.validation.dns.statistics import Estimate
from ddmix.validation.scores import advice, fit, ranges, skill
from ddmix.validation.scores.evidence import MEASURED, STAIRCASES, Evidence, ours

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

    found = skill.errors([*STAIRS[:6], fingers(1.5, 10), fingers(2, 1), fingers(3, 1)])
    table = skill.summarize(found[found.kind == "fingering"]).set_index(["model", "quantity"])
    heat, salt = table.loc["large1994", "kT"], table.loc["large1994", "kS"]
    assert (heat.n, heat.zeros, heat.bias, heat.rms) == pytest.approx((3, 1, -0.5, 0.5**0.5))
    assert salt.bias == pytest.approx(1.5)


def test_one_sites_thickness_is_not_scored_at_others():
    with pytest.raises(ddmix.InputError, match="its own site"):
        skill.score(ddmix.Layered(thickness=2.0))
    assert next(iter(skill.closures("diffusive", ddmix.Layered("taylor1988")))).endswith("(yours)")


def test_the_fit_recovers_a_known_law():
    assert fit.flux_law(STAIRS) == {"Nu0": 0.3, "Nu_decay": 3}
    assert fit.flux_ratio(STAIRS) == {"gamma0": 2, "tau_exponent": 0.5}
    rms, chosen = fit.compare_forms(STAIRS)
    assert max(rms[fit.SHIPPED], chosen) < 1e-9 < rms["R^−q Pr^p", None]


def test_dns_fit_is_scored_without_a_run_or_its_repeats():
    odd = [staircase(4, 50, 0.02, factor)._replace(name="odd") for factor in (10, 100)]
    found = skill.errors([*STAIRS, *odd]).query("model == 'dns_fit + dns_fit' and name == 'odd'")
    np.testing.assert_allclose(found.error, [-1, -1, -2, -2], atol=1e-9)


def test_refit_prints_the_fit_beside_the_frozen_one(capsys):
    refit.main()
    assert "0.3467" in capsys.readouterr().out


def made_up(error, **columns):
    labels = {"kind": "diffusive", "model": "m", "quantity": "kT", "source": "s"}
    flags = {"trusted": True, "fitted": False, "setting": range(len(error))}
    return pd.DataFrame({"error": error, **labels, **flags, **columns})


def test_a_range_spans_four_fifths_of_fresh_evidence():
    rng = np.random.default_rng(0)
    spans = np.array([ranges.span(rng.normal(0.2, 1, 19)) for _ in range(3000)])
    fresh = 10 ** -rng.normal(0.2, 1, 3000)
    assert np.mean((spans[:, 0] <= fresh) & (fresh <= spans[:, 1])) == pytest.approx(0.8, abs=0.025)
    assert ranges.span(np.linspace(1, 2, 9)) == (0.01, 1)  # a model that is always too high


def test_a_range_needs_nine_cases_that_the_model_was_not_fitted_to():
    error = np.linspace(-1, 2, 9)
    (row,) = ranges.table(made_up(error)).itertuples()
    assert (row.low, row.high, row.by_setting) == (0.01, 10, 7 / 9)
    first = np.arange(9) == 0
    for spoilt in ({"fitted": first}, {"trusted": ~first}, {"setting": [1, *range(1, 9)]}):
        assert np.isnan(ranges.table(made_up(error, **spoilt)).low).all()


def test_a_fit_is_never_judged_on_its_own_evidence(errors):
    sources = ranges.usable(errors).groupby("model").source.unique()
    assert "Flanagan" not in sources["flanagan2014"]
    assert "Lefler" not in sources["lefler2012 + kelley1990"]
    assert "Traxler 3D" not in sources["radko2012"]
    assert "Lefler" in sources["flanagan2014"]
    assert "Lake Vanda" not in set(ranges.usable(errors).query("model == 'kelley1990'").name)


def test_measurements_outrank_simulations():
    rows = made_up(
        [0.1, 0.5, -0.3, 0.2, 0.5, 0.0, 0.0, 0.0],
        model=np.repeat(["near", "tied", "far", "shaw2014"], 2),
        source=[MEASURED, "simulated"] * 4,
        sheared=False,
    )
    assert list(advice.ranking(rows, "diffusive").model) == ["tied", "near", "far"]


def test_the_recommended_preset_follows_the_rule(errors):
    best = [advice.ranking(errors, regime).model[0] for regime in ("diffusive", "fingering")]
    assert ddmix.Scheme.preset("recommended") == ddmix.Scheme(*best)
