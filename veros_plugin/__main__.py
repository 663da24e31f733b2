"""``python -m veros_ddmix``: the ``veros`` command, with ``-s`` extended to the plugin."""

from veros.cli.veros import cli

from .overrides import extend_veros_run

extend_veros_run()
cli(prog_name="python -m veros_ddmix")
