"""Let ``veros run -s`` set the plugin's settings.

Veros 1.7 checks a name against its own table before it imports the setup, and so refuses the
settings of every plugin. `startup` calls `extend_veros_run` as that command is imported. This is
the only patch of Veros. Without it, the settings can still be set in ``set_parameter``.
"""

from typing import Any

import click
from veros.cli import veros_run

from ddmix.errors import InputError, lookup

_VEROS_RUN = veros_run.cli.callback


class _SettingOrPluginSetting(veros_run.VerosSetting):
    """Like its base class, it is called with a name and then with that name's value."""

    plugin_key: str | None = None

    def convert(self, value: str, param: click.Parameter, ctx: click.Context) -> object:
        from .settings import SETTINGS, SWITCHES

        try:
            if self.plugin_key is not None:
                key, self.plugin_key = self.plugin_key, None
                parse = SETTINGS[key].type
                return parse(click.BOOL(value, param, ctx) if key in SWITCHES else value)
            if self.current_key is None and "ddmix" in value:
                lookup(SETTINGS, value, "setting")
                self.plugin_key = value
                return value
        except InputError as error:
            self.fail(str(error), param, ctx)
        return super().convert(value, param, ctx)


def _run(**arguments: Any) -> None:
    """Run Veros, and explain its error if a setup that lacks the plugin is given its settings."""
    try:
        _VEROS_RUN(**arguments)
    except AttributeError as error:
        from .settings import SETTINGS

        if (name := str(error).removeprefix("Unknown attribute ")) not in SETTINGS:
            raise
        raise click.ClickException(
            f"{name} is a setting of the ddmix plugin, which {arguments['setup_file']} does not "
            "load. Import veros_ddmix there, and put `__veros_plugins__ = (veros_ddmix,)` in its "
            "class."
        ) from None


def extend_veros_run() -> None:
    """Make the option ``-s`` of ``veros run`` know the plugin's settings as well as Veros's."""
    veros_run.cli.callback = _run
    for option in veros_run.cli.params:
        if option.name == "override":
            option.type = _SettingOrPluginSetting()
