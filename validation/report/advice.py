"""Which closure to choose and why. Every number is taken from the table of accuracy."""

import pandas as pd

from ..scores import skill
from ..scores.evidence import DIFFUSIVE, FINGERING
from . import accuracy
from .accuracy import Cases
from .numbers import digits, span


def as_html(errors: pd.DataFrame) -> str:
    """The advice for a modeller and for an observer, from what `skill.errors` returns."""

    def over(kind: str, model: str, cases: Cases, quantity: str = "kT") -> pd.Series:
        return accuracy.ratios(accuracy.select(errors, kind, model, cases), quantity)

    calm = over(FINGERING, "radko2012", accuracy.TRAXLER_STRONG)
    natre = over(FINGERING, "radko2012", accuracy.NATRE_BOUND)
    tracer = over(FINGERING, "radko2012", accuracy.NATRE_SITE, "kS")
    staircases = over(FINGERING, "radko2012", accuracy.FINGER_STAIRCASES)
    ours, kelleys = (over(DIFFUSIVE, x, accuracy.POWELL_LAKE) for x in ("dns_fit", "kelley1990"))
    ours_on_steps, kelleys_on_steps = (
        over(DIFFUSIVE, x, accuracy.OBSERVED_STEPS) for x in ("dns_fit", "kelley1990")
    )
    default_salt = over(DIFFUSIVE, "flanagan2014", accuracy.OUR_STAIRCASES, "kS")
    law = "kelley1990 + kelley1990"
    known_layers = over(skill.LAYERED, law, accuracy.POWELL_LAKE)
    simulated_layers = over(skill.LAYERED, law, accuracy.OUR_STAIRCASES)
    return f"""
<h2>Which closure to choose</h2>
<div class="columns">
<section>
<h3>For a modeller</h3>
<p>With a turbulence scheme of your own, use <code>--preset recommended</code>. It has
<code>dns_fit</code> for diffusive convection and <code>radko2012</code> for salt fingers.</p>
<ul>
<li>Both release potential energy, as double diffusion must, and neither includes shear, which
your model would count twice.</li>
<li><code>radko2012</code> gives {span(calm, 3)} times the heat flux of 3D simulations of strong
fingers ({len(calm)} runs, of the kind that it was fitted to). It stays under the heat diffusivity
measured in NATRE, at {span(natre)} of it ({len(natre)} bins). Its kS is {span(tracer)} times that
found there (1 site).</li>
<li>The evidence cannot tell <code>dns_fit</code> from <code>kelley1990</code>. They give
{span(ours)} and {span(kelleys)} times the kT of Powell Lake (1 site), and a median of
{digits(ours_on_steps.median())} and {digits(kelleys_on_steps.median())} times that of
observed steps ({len(ours_on_steps)} sites). Below R = 2, both have too high a flux ratio:
<a href="#tests-of-the-fit">see the runs that test it</a>.</li>
</ul>
<p>Keep the default, <code>flanagan2014</code>, for sheared water with R from 1.2 to 1.8 and no
such scheme. In a quiet staircase its kS is a median of {digits(default_salt.median())} times the
simulated one ({len(default_salt)} runs).</p>
</section>
<section>
<h3>For an observer</h3>
<ul>
<li>If your profiles resolve the steps of a diffusive staircase, use them:
<code>ddmix staircase</code>, or <code>Layered("kelley1990", thickness=H)</code>. The layers'
thickness is the largest error of every closure. Given it, Kelley's law has {span(known_layers)}
times the kT of Powell Lake (1 site), and {span(simulated_layers)} times that of our simulations
({len(simulated_layers)} runs).</li>
<li>Otherwise use <code>--preset recommended --uncertainty</code>, and quote the range, which is
shaded in the figure. The spread between closures understates the doubt.</li>
<li>In a salt-finger staircase, expect the high end of the range. <code>radko2012</code> is for
smooth gradients, and gives only {span(staircases)} of the kT measured in staircases
({len(staircases)} sites, with any turbulence included).</li>
</ul>
<p>R = β ∂S/∂z ÷ α ∂T/∂z is the density ratio, and r = 1/R is that of salt fingers. kT and kS are
the diffusivities of heat and salt. Every ratio above is in the table
<a href="#accuracy">Accuracy of the main closures</a>.</p>
</section>
</div>
"""
