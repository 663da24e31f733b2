"""From the closures and presets that a user lists to one scheme for each combination."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from ddmix import Closure, Layered
from ddmix.errors import InputError
from ddmix.scheme import Scheme, scheme_of

Diffusive = str | Closure | Layered | Scheme
Fingering = str | Closure

AUTOMATIC = "auto"  # the `outer_scale` that lengthens a scheme's own window where a cast needs it


def labelled_schemes(
    diffusive: Diffusive | Sequence[Diffusive],
    fingering: Fingering | Sequence[Fingering],
    preset: str | Sequence[str] | None,
    outer_scale: float | str | None = None,
    **parameters: float,
) -> dict[str, Scheme]:
    """Check the choices, and return a scheme for each combination of them, by its label.

    A label names the choices of which there are several, as "radko2012" does in a list of finger
    closures, and "kelley1990 + radko2012" where both closures are listed.
    """
    if isinstance(outer_scale, str):
        if outer_scale != AUTOMATIC:
            raise InputError(f"`outer_scale=` takes metres or '{AUTOMATIC}', not {outer_scale!r}.")
    elif outer_scale is not None:
        parameters["outer_scale"] = outer_scale
    presets, diffusives, fingerings = _listed(preset), _listed(diffusive), _listed(fingering)
    combinations = list(product(presets, diffusives, fingerings))
    if not combinations:
        raise InputError("A list of closures or of presets is empty. Name one or more.")
    schemes = [scheme_of(d, f, preset=p, **parameters) for p, d, f in combinations]
    parts = []
    if len(presets) > 1:
        parts.append([str(name) for name, _, _ in combinations])
    if len(diffusives) > 1 or len(schemes) == 1:
        parts.append([scheme.label for scheme in schemes])
    # Whole schemes in one list may differ in their fingers alone.
    if len(fingerings) > 1 or len(set(zip(*parts, strict=True))) < len(schemes):
        parts.append([scheme.fingering_label for scheme in schemes])
    labels = [" + ".join(names) for names in zip(*parts, strict=True)]
    if len(set(labels)) < len(labels):
        raise InputError(f"Name the closures and the presets each once, not {labels}.")
    return dict(zip(labels, schemes, strict=True))


def _listed(choice: object) -> list[Any]:
    """The choices in a list, or a single one. `scheme_of` checks what each is."""
    return list(choice) if isinstance(choice, list | tuple) else [choice]
