"""The examples in the docstrings run, and the reference's functions are fully described."""

import doctest
import inspect
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {
    "ddmix": "ddmix",
    "offline": "ddmix.offline",
    "validation": "ddmix.validation",
    "veros_plugin": "veros_ddmix",
}
WITH_EXAMPLES = [
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
    for folder, package in PACKAGES.items()
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def functions_of_the_reference():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = re.findall(r"autofunction:: (\S+)", page)
    for module in re.findall(r"automodule:: (\S+)", page):
        names += [f"{module}.{name}" for name in import_module(module).__all__]
    return [name for name in names if inspect.isfunction(pkgutil.resolve_name(name))]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(module, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_describes_every_argument_and_result():
    lacking = []
    for name in functions_of_the_reference():
        function = pkgutil.resolve_name(name)
        text, signature = inspect.getdoc(function) or "", inspect.signature(function)
        _, _, described = text.partition("Parameters\n-")
        lacking += [f"{name}: {x}" for x in signature.parameters if x not in described]
        returns = signature.return_annotation not in (None, "None", Iterator[None])
        if returns and not re.search(r"(Returns|Yields)\n-", text):
            lacking.append(f"{name}: its result")
    assert lacking == []
