from .mixing.compute import compute as compute
from .open import open_hydrography as open_hydrography
from .plots import plot as plot
from .result.alignment import aligned as aligned
from .staircases.steps import staircase as staircase
from .totals.census import census as census
from .totals.means import mean as mean
from .writers.output import write as write
