"""Run a function that a user wrote, with ``numpy`` or ``math``, in a kernel or on JAX.

Such a function is copied, with all that it names: constants, modules and other functions. Its
copy is made again whenever any of those has changed, so no stale code can serve it.
"""

import builtins
import dis
import math
from collections.abc import Callable, Hashable, Iterator
from functools import reduce
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .elementary import maximum, minimum, where
from .jit import formula

_OWN_LIBRARIES = ("builtins", "ddmix", "jax", "math", "numba", "numpy", "scipy")
_copies: dict[Hashable, Any] = {}


def identity(value: Any, names: tuple[str, ...] = (), within: tuple[Any, ...] = ()) -> Hashable:
    """Equal for two functions just if they compute the same, also after pickling."""
    value = getattr(value, "py_func", value)
    if any(value is outer for outer in within):
        return "itself"
    if _is_users(value):
        names = _names(value.__code__) if isinstance(value, FunctionType) else names
        inner = [identity(x, names, (*within, value)) for x in _reached(value, names).values()]
        defaults = (getattr(value, key, None) for key in ("__defaults__", "__kwdefaults__"))
        return getattr(value, "__code__", None), repr([*defaults]), *inner
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    kind: Any = type(value)
    return (kind, value) if _hashes(value) else repr(value)


def for_kernels(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy that kernels can call on single numbers."""
    return _copy_once(function, _in_kernels)


def for_jax(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy that takes JAX arrays."""
    return _copy_once(function, _in_jax)


def _in_kernels(value: Any) -> Any:
    if _is_users(value) and isinstance(value, FunctionType):
        return formula(value)
    return where if value is np.where else _clip if value is np.clip else value


@formula
def _clip(x: float, low: float, high: float) -> float:
    return minimum(maximum(x, low), high)


def _in_jax(value: Any) -> Any:
    import jax.numpy as jnp

    if value is max or value is min:
        return lambda *xs: reduce(jnp.maximum if value is max else jnp.minimum, xs)
    name = getattr(value, "__name__", "")
    if callable(value) and any(value is getattr(module, name, None) for module in (np, math)):
        return getattr(jnp, name, value)
    return value


def _copy_once(function: Callable[..., Any], translate: Callable[[Any], Any]) -> Any:
    key = identity(function), translate
    if key not in _copies:
        _copies[key] = _copy(function, (), translate, ())
    return _copies[key]


def _copy(value: Any, names: tuple[str, ...], translate: Callable[..., Any], within: tuple) -> Any:
    value = getattr(value, "py_func", value)
    is_module = isinstance(value, ModuleType)
    if not (is_module or _is_users(value)) or any(value is outer for outer in within):
        return translate(value)
    names = names if is_module else _names(value.__code__)
    reached = _reached(value, names).items()
    copies = {name: _copy(x, names, translate, (*within, value)) for name, x in reached}
    if is_module:
        vars(module := ModuleType(value.__name__)).update(copies)
        return module
    code = value.__code__
    cells = tuple(CellType(copies.get(name)) for name in code.co_freevars)
    defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
    # Numba takes no argument that is keyword-only.
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    scope = {"__name__": value.__module__ or "user", **copies}
    return translate(FunctionType(code, scope, value.__name__, defaults, cells))


def _is_users(value: Any) -> bool:
    if not isinstance(value, FunctionType | ModuleType):
        return False
    home = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return (home or "").partition(".")[0] not in _OWN_LIBRARIES


def _reached(owner: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """What the names mean to a function, or as attributes of a module."""
    if isinstance(owner, ModuleType):
        return {name: vars(owner)[name] for name in names if name in vars(owner)}
    scope = vars(builtins) | owner.__globals__
    loaded = (x.argval for x in _instructions(owner.__code__) if x.opname == "LOAD_GLOBAL")
    cells = zip(owner.__code__.co_freevars, owner.__closure__ or (), strict=True)
    found = {name: scope[name] for name in loaded if name in scope}
    return found | {name: cell.cell_contents for name, cell in cells}


def _names(code: CodeType) -> tuple[str, ...]:
    return tuple(x.argval for x in _instructions(code) if x.opcode in dis.hasname)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _hashes(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
