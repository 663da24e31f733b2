from . import column as column
from . import compiling as compiling
from . import jax as jax
from . import layering as layering  # type: ignore[attr-defined, unused-ignore]
from . import offline as offline  # type: ignore[attr-defined, unused-ignore]
from . import parallel as parallel
from . import rudels as rudels
from . import uncertainty as uncertainty
from . import validation as validation  # type: ignore[attr-defined, unused-ignore]
from . import xarray as xarray
from .closures.diffusive import DIFFUSIVE as DIFFUSIVE
from .closures.fingering import FINGERING as FINGERING
from .closures.flux_laws import FLUX_LAWS as FLUX_LAWS
from .closures.flux_ratios import FLUX_RATIOS as FLUX_RATIOS
from .closures.thicknesses import THICKNESSES as THICKNESSES
from .column.teos10 import diffusivities_from_CT as diffusivities_from_CT
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .fits.closure import Closure as Closure
from .fits.closure import diffusive_closure as diffusive_closure
from .fits.closure import fingering_closure as fingering_closure
from .scheme.interface_laws import flux_ratio as flux_ratio
from .scheme.interface_laws import heat_flux as heat_flux
from .scheme.interface_laws import layer_thickness as layer_thickness
from .scheme.interface_laws import nusselt as nusselt
from .scheme.layered import Layered as Layered
from .scheme.presets import PRESETS as PRESETS
from .scheme.scheme import Scheme as Scheme
from .scheme.scheme import diffusivities as diffusivities

__version__: str
