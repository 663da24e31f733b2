"""What the plugin keeps in Veros's restart files, and how it goes on from older ones.

A restart holds one HDF5 group for each diagnostic, and Veros demands every variable of each.
These are the plugin's parts, by format:

1. The group ``ddmix``, with the sums of that diagnostic, and the sums of any of the plugin's
   variables in Veros's group ``averages``.
2. More sums in both, for the heat and salt parts of the buoyancy flux and the energy.
3. More sums again, and the group ``ddmix_settings``, with the settings as JSON.

A restart that was written without the plugin has none of them.
"""

import json
import os
from copy import copy
from typing import NamedTuple

import h5py
import numpy as np
from veros import VerosState, logger
from veros.diagnostics.base import VerosDiagnostic
from veros.variables import Variable

from .settings import FORMAT_VERSION, Choices, SetupError, choices_in_force
from .variables import VARIABLES

RECORD = "ddmix_settings"
#: The diagnostics that keep sums of the plugin's, with the name of each one's count of samples.
SAMPLE_COUNTS = {"ddmix": "samples", "averages": "average_nitts"}


class _Restart(NamedTuple):
    """What the restart that a run starts from holds of the plugin's."""

    path: str
    sums: dict[str, set[str]]  #: The names in each group of `SAMPLE_COUNTS` that is there.
    choices: Choices | None  #: The settings that it was written with, from format 3 on.


def _restart_of(state: VerosState) -> _Restart | None:
    """Look into the restart before Veros reads it. If it is not there, Veros will say so."""
    pattern = state.settings.restart_input_filename
    path = pattern and pattern.format_map(state.variables.todict() | state.settings.todict())
    if not path or not os.path.isfile(path):
        return None
    with h5py.File(path, "r") as file:
        for group in {"ddmix", RECORD} & file.keys():
            if (version := int(file[group]["format_version"][()])) > FORMAT_VERSION:
                raise SetupError(
                    f"{path} was written by a newer ddmix (format {version}; this one reads up to "
                    f"{FORMAT_VERSION}). Upgrade ddmix."
                )
        sums = {group: set(file[group]) for group in SAMPLE_COUNTS if group in file}
        choices = json.loads(file[RECORD]["json"][()].tobytes()) if RECORD in file else None
    return _Restart(path, sums, choices)


class SettingsRecord(VerosDiagnostic):
    """Keeps the plugin's settings in restarts, and warns if a run goes on with other ones.

    It writes no output. It is a diagnostic because only those can add a group to a restart.
    """

    name = RECORD

    def __init__(self) -> None:
        self.choices: Choices | None = None

    def initialize(self, state: VerosState) -> None:
        """Compare the settings with the restart's, and get ready for Veros to read those."""
        now, restart = choices_in_force(state.settings), _restart_of(state)
        if restart is None:
            self.keep(state, now)
        elif restart.choices is None:
            logger.info(f"{restart.path} does not record the ddmix settings that it was run with")
        else:
            _warn_of_changes(restart.path, restart.choices, now)
            self.keep(state, restart.choices)

    def keep(self, state: VerosState, choices: Choices) -> None:
        """Have the next restart hold these settings, as bytes, since Veros stores only numbers."""
        if choices == self.choices:
            return
        self.choices = choices
        text = np.frombuffer(json.dumps(choices).encode(), np.uint8)
        self.extra_dimensions = {"bytes": text.size}
        self.var_meta = {
            "json": Variable("Settings", ("bytes",), dtype="uint8", write_to_restart=True),
            "format_version": Variable("Format version", None, write_to_restart=True),
        }
        self.initialize_variables(state)
        self.variables.update(json=text, format_version=FORMAT_VERSION)

    def diagnose(self, state: VerosState) -> None:
        """There is nothing to sample."""

    def output(self, state: VerosState) -> None:
        """There is nothing to write."""


def _warn_of_changes(path: str, then: Choices, now: Choices) -> None:
    changed = [name for name in then if name in now and then[name] != now[name]]
    if changed:
        old, new = (", ".join(f"{name} = {run[name]}" for name in changed) for run in (then, now))
        logger.warning(
            f"{path} was written with {old}, but this run goes on with {new}. A restart does not "
            "restore settings. If the change is not meant, repeat those of the first run."
        )


def excuse_missing_sums(state: VerosState) -> None:
    """Before Veros reads the restart, stop it from asking for sums that are not there.

    Such a sum starts as NaN, so that the mean of a period that the restart cuts is missing.
    """
    restart = _restart_of(state)
    if restart is None or "ddmix" not in restart.sums:
        state.diagnostics["ddmix"].var_meta = None  # This lasts until it takes its first sample.
    if restart is None:
        return
    for group, stored in restart.sums.items():
        for name in _sums_of(state, group):
            if name not in stored:
                diagnostic = state.diagnostics[group]
                excused = copy(diagnostic.var_meta[name])
                excused.write_to_restart = False
                diagnostic.var_meta = diagnostic.var_meta | {name: excused}
                diagnostic.variables.update({name: np.nan * diagnostic.variables.get(name)})
                logger.info(f"The restart holds no {name}: a mean begun before it will be missing")


def keep_up_to_date(state: VerosState) -> None:
    """At each step, record the settings, and take up again the sums that were missing."""
    if RECORD in state.diagnostics:
        state.diagnostics[RECORD].keep(state, choices_in_force(state.settings))
    for group, count in SAMPLE_COUNTS.items():
        if names := _sums_of(state, group):
            diagnostic = state.diagnostics[group]
            for name in names:
                diagnostic.var_meta[name].write_to_restart = True
            # Veros starts a new period by multiplying each sum by zero, which would keep a NaN.
            sums = diagnostic.variables
            if float(sums.get(count)) == 0:
                sums.update({name: np.zeros(sums.get(name).shape) for name in names})


def _sums_of(state: VerosState, group: str) -> list[str]:
    """The names of the plugin's sums that a diagnostic of this run keeps."""
    diagnostic = state.diagnostics.get(group)
    if diagnostic is None or not diagnostic.var_meta:
        return []
    if group == "averages":
        return [name for name in diagnostic.var_meta if name in VARIABLES]
    return [name for name in diagnostic.var_meta if name != "format_version"]
