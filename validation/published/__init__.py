"""Other people's numbers. No closure or simulation of ddmix has any part in them.

cvmix_ddiff
    Output of CVMix's ``cvmix_coeffs_ddiff`` at commit aaff195 with default parameters, z up.
dns_findings
    Single numbers from the text of Lefler (2012), Hieronymus and Carpenter (2016), and Flanagan
    et al. (2014), whose flux is ⟨wT⟩ in 2D at A = 30, R = 1.2 and τ = 0.1.
flanagan2014_table2
    Flanagan, Radko, Shaw and Stanton (2014), Table 2: 3D DNS with shear, Pr = 13 and τ = 1/3.
    ``kT_m2s`` is their outer-scale estimate, and ``flux`` is ⟨wT⟩.
lefler2012
    Lefler (2012), chapter III: the nondimensional heat flux of 2D DNS of one step of height H,
    at Pr = 13 and τ = 0.005: the printed W/m² over the printed factor 0.0075. The thesis does
    not say whether it includes the conductive 1.
measurements
    Diffusivities measured in lakes and the ocean, none by a flux law. Each row has its source
    and its caveat, and says whether turbulence is included. R is given for diffusive convection,
    and r = 1/R for salt fingers.
natre
    The 13 density bins of the North Atlantic Tracer Release Experiment that favour salt fingers,
    from the microstructure of 100 casts. The data are by K. Polzin and R. Schmitt (WHOI), and were
    binned by D. Cherian (github.com/dcherian/eddydiff). From the bins' means we took
    kT = χ/(2 T_z²), which includes turbulence and stirring, and r, which is rough below 900 m.
    The units are dbar, m²/s, W/kg and s⁻².
rudels1991
    Rudels (1991), Tables 1–5 as printed, in SI units, under the names of
    `ddmix.rudels.Interface`. ``plume_spacing`` is twice the printed half-spacing.
traxler2011
    Traxler et al. (2011), as plotted in Fig. 12 of Li and Yang (2023, J. Fluid Mech. 973): the
    downward fluxes of fingers at Pr = 7 and τ = 0.01, over κT α ∂T/∂z. Allow 10% on those in 2D.
zhou2016_table1
    Zhou et al. (2016), Table 1: twelve observed staircases, with heat fluxes from three flux laws.
    ``in_kelley1984`` marks those that Kelley (1984) fitted his thickness to.
"""

from functools import cache
from pathlib import Path

import pandas as pd


def table(name: str) -> pd.DataFrame:
    """Read the table of this name, which is one of those that the module describes."""
    return _read(name).copy()


@cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))
