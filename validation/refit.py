"""``python -m ddmix.validation.refit``: fit the form of ``dns_fit`` to every stored staircase.

It prints the result beside the coefficients of ``dns_fit``, and writes nothing: a named closure's
numbers never change.
"""

import ddmix

from .dns.stored import stored_runs
from .scores import fit
from .scores.evidence import ours


def main() -> None:
    """Print the frozen coefficients, the new ones, and how to use the new ones."""
    staircases = [run for run in ours(stored_runs()) if run.H]
    refitted = fit.flux_law(staircases) | fit.flux_ratio(staircases)
    frozen = ddmix.DIFFUSIVE["dns_fit"].coefficients
    print(f"{'Coefficient':<14}{'dns_fit':>9}   Fitted to all {len(staircases)} trusted staircases")
    for name, value in refitted.items():
        print(f"{name:<14}{frozen[name]:>9g}   {value:g}")
    changes = ", ".join(f"{name}={value:g}" for name, value in refitted.items())
    print(f"dns_fit is frozen, and nothing was written. To try the new fit: 'dns_fit({changes})'")


if __name__ == "__main__":
    main()
