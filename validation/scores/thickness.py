"""The thickness models against the layers that were observed."""

import numpy as np
import pandas as pd

import ddmix
from ddmix.constants import KAPPA_T

from .. import published


def predicted() -> pd.DataFrame:
    """Each model's thickness in m for the sites of Zhou's Table 1, beside the observed one."""
    sites = published.table("zhou2016_table1")
    result = pd.DataFrame({"observed": sites.H_m})
    for model in ddmix.THICKNESSES:
        # Each of Zhou's three fits takes the heat flux that it was fitted with.
        law = model.partition("zhou2016_")[2] or "kelley"
        stratification = sites.R_rho, sites.N_per_s, sites.N_S_per_s, sites[f"qT_{law}_m2s3"]
        result[model] = ddmix.layer_thickness(model, *stratification, nu=sites.Pr * KAPPA_T)
    return result.set_index(sites.site)


def errors() -> pd.DataFrame:
    """The log10 error of each model at each site, in the form that `skill.summarize` takes."""
    H = predicted()
    found = np.log10(H.drop(columns="observed").div(H.observed, axis=0))
    found = found.melt(var_name="model", value_name="error").dropna()
    fitted = found.model.str.startswith("zhou2016")
    return found.assign(
        kind="thickness",
        source="Zhou's Table 1",
        quantity="H",
        fitted=fitted,
        trusted=True,
        turbulence=False,
    )
