"""Extend ``veros run`` if this process ever imports it. ``veros_ddmix.pth`` imports this module.

Nothing more can be done while Python starts. The program is not yet known, as under
``python -m mpi4py``, and after ``pip install --user`` Veros may not yet be on the path. The hook is
set only if an argument mentions ddmix.
"""

import sys


class _Watcher:
    """An import hook that finds nothing itself, and acts once ``veros run`` has been loaded."""

    def find_spec(self, name: str, path: list[str] | None, target: object = None) -> object:
        if name != "veros.cli.veros_run":
            return None
        from importlib.machinery import PathFinder

        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_extend(module: object) -> None:
                load(module)  # type: ignore[arg-type]
                from .overrides import extend_veros_run

                extend_veros_run()

            spec.loader.exec_module = load_and_extend  # type: ignore[method-assign]
        return spec


sys.meta_path.insert(0, _Watcher())  # type: ignore[arg-type]
