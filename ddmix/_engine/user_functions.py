"""Run a function that a user wrote, with ``numpy`` or ``math``, in a kernel or on JAX.

Numba and JAX both build the values that a function reads from outside into the compiled code. So
that no stale value is ever served, every call takes the function's `fingerprint`: its code and the
present value of all that it names. Each fingerprint gets its own copy of the function, and so its
own compiled code.

A kernel's copy holds frozen values in forms that Numba accepts. On JAX the copy reads the user's
own objects, and is traced again on each call unless `reads_only_plain_values`.
"""

import builtins
import dis
import math
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import lru_cache, reduce
from numbers import Number
from types import BuiltinMethodType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from .elementary import maximum, minimum, where
from .jit import COMPILING, Formula, formula
from .tracing import is_traced, library

# The functions of these packages are taken as they are. All others are the user's.
_LIBRARIES = ("builtins", "ddmix", "jax", "math", "numba", "numpy", "scipy")
# Attributes are followed through this many objects. An array's ``.T``, for one, has no end.
_DEEPEST_ATTRIBUTE = 4

_copies: dict[Hashable, Formula] = {}


class _Search(NamedTuple):
    """Where a walk through the values of a function has got to."""

    freeze: bool  # whether to look inside lists, dicts and objects, or to leave them as they are
    attributes: tuple[str, ...] = ()  # the names that the code so far may look up on an object
    path: tuple[object, ...] = ()  # the values that lead here, to notice a cycle
    objects: int = 0  # how many of those are objects whose attributes were followed

    def into(self, value: object) -> "_Search":
        """The search among the contents of ``value``."""
        more = _attributes_used_by(value) if isinstance(value, FunctionType) else ()
        is_object = not isinstance(value, FunctionType | ModuleType | tuple | list | dict)
        attributes = tuple(dict.fromkeys(self.attributes + more))
        return _Search(self.freeze, attributes, (*self.path, value), self.objects + is_object)


class _Unknown(NamedTuple):
    """In a fingerprint, an object whose contents were not read, and so may change unseen."""

    address: int


def fingerprint(function: Formula) -> Hashable:
    """A value that is equal for two functions only if they compute the same just now."""
    return _fingerprint(function, _Search(freeze=True))


def reads_only_plain_values(function: Formula) -> bool:
    """Tell whether all that a function reads is numbers, arrays, tuples, modules and functions."""

    def is_known(part: object) -> bool:
        if isinstance(part, _Unknown):
            return False
        return not isinstance(part, tuple) or all(map(is_known, part))

    return is_known(_fingerprint(function, _Search(freeze=False)))


def for_kernels(function: Formula) -> Formula:
    """A copy that kernels can call on single numbers."""
    return _copy_once(function, _translate_for_kernels, _Search(freeze=COMPILING))


def for_jax(function: Formula) -> Formula:
    """A copy that takes JAX arrays."""
    return _copy_once(function, _translate_for_jax, _Search(freeze=False))


def _translate_for_kernels(value: Any) -> object:
    """Numba's ``np.where`` and ``np.clip`` do not serve for single numbers, so ours stand in."""
    if _is_users_function(value):
        return formula(value)
    return where if value is np.where else _clip if value is np.clip else value


@formula
def _clip(x: float, low: float, high: float) -> float:
    return minimum(maximum(x, low), high)


def _translate_for_jax(value: object) -> object:
    """Each function of ``numpy`` and ``math`` becomes its namesake in ``jax.numpy``."""
    import jax.numpy as jnp

    if value is max or value is min:
        return lambda *xs: reduce(jnp.maximum if value is max else jnp.minimum, xs)
    if _is_library_function(value):
        name = getattr(value, "__name__", "")
        if any(value is getattr(module, name, None) for module in (np, math)):
            return getattr(jnp, name, value)
    return value


def _fingerprint(value: Any, search: _Search) -> Hashable:
    value = _uncompiled(value)
    if any(value is outer for outer in search.path):
        return "a cycle"
    if _is_array(value):
        array = np.asarray(value)
        return array.dtype, array.shape, array.tobytes()
    if _is_constant(value):
        return repr(value)  # which tells 1 from 1.0, and takes NaN for itself
    if _is_library_function(value):
        return value
    contents = _contents(value, search)
    if contents is None:
        return _Unknown(id(value))
    inner = tuple((key, _fingerprint(x, search.into(value))) for key, x in contents.items())
    if isinstance(value, FunctionType):
        # Neither what a function imports as it runs, nor its own attributes, are followed here.
        has_more = _names_in(value.__code__).imports or bool(vars(value))
        return value.__code__, _Unknown(0) if has_more else None, inner
    return isinstance(value, tuple | list), getattr(type(value), "_fields", None), inner


def _copy_once(
    function: Formula, translate: Callable[[object], object], search: _Search
) -> Formula:
    key = _fingerprint(function, search), translate
    if key not in _copies:
        _copies.setdefault(key, _copy(function, translate, search))  # Another thread may be first.
    return _copies[key]


def _copy(value: Any, translate: Callable[[object], object], search: _Search) -> Any:
    """Copy a value with all that it reaches, passing each part through ``translate``."""
    value = _uncompiled(value)
    if _is_array(value):
        return np.array(value, subok=True)[()] if search.freeze or library(value) is np else value
    is_cycle = any(value is outer for outer in search.path)
    if is_cycle or _is_constant(value) or _is_library_function(value):
        return translate(value)
    if (contents := _contents(value, search)) is None:
        return value
    copies = {key: _copy(x, translate, search.into(value)) for key, x in contents.items()}
    if isinstance(value, FunctionType):
        return translate(_function_with(value, copies))
    if isinstance(value, tuple | list):
        items = tuple(copies.values())
        return type(value)._make(items) if hasattr(value, "_make") else items
    if isinstance(value, dict):
        return value if "get" in search.attributes else _as_record(copies)  # A record has no get.
    # Numba reads the attributes of a module as constants, so one stands in for any object.
    vars(module := ModuleType(getattr(value, "__name__", type(value).__name__))).update(copies)
    return module


def _contents(value: Any, search: _Search) -> Mapping[Any, object] | None:
    """What a function can read through this value, or None if that is not to be looked at."""
    if isinstance(value, FunctionType):
        return _read_by(value)
    if isinstance(value, tuple) or (search.freeze and isinstance(value, list)):
        return dict(enumerate(value))
    if isinstance(value, ModuleType):
        return {name: vars(value)[name] for name in search.attributes if name in vars(value)}
    if not search.freeze or search.objects >= _DEEPEST_ATTRIBUTE or _numba_takes_whole(value):
        return None
    if isinstance(value, dict):
        return value
    found = {}
    for name in search.attributes:
        with suppress(Exception):  # Most of the names are meant for some other object.
            found[name] = getattr(value, name)
    # A method is a new object each time that it is looked up, and Numba could not call it.
    return {
        k: x for k, x in found.items() if not isinstance(x, MethodType | BuiltinMethodType)
    } or None


def _numba_takes_whole(value: object) -> bool:
    """Tell whether this is an enumeration, a class of named tuples or a compiled function."""
    if isinstance(value, type):
        return issubclass(value, tuple | Enum)
    return isinstance(value, Enum) or (_is_library(type(value).__module__) and callable(value))


def _read_by(function: FunctionType) -> dict[str | int, object]:
    """A function's globals and enclosed variables by name, and its defaults by position."""
    code, found = function.__code__, dict[str | int, object]()
    for name in _names_in(code).globals:
        if name in function.__globals__ or hasattr(builtins, name):
            found[name] = function.__globals__.get(name, getattr(builtins, name, None))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            found[name] = cell.cell_contents
    defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
    return found | dict(enumerate(defaults))


def _attributes_used_by(function: FunctionType) -> tuple[str, ...]:
    """The attribute names in a function and in its helpers, to which it may pass an object."""
    functions = [function]
    for known in functions:  # The list grows as helpers are found.
        helpers = (_uncompiled(x) for x in _read_by(known).values())
        functions += [x for x in helpers if _is_users_function(x) and x not in functions]
    return tuple(name for x in functions for name in _names_in(x.__code__).attributes)


def _function_with(function: FunctionType, values: dict[Any, object]) -> FunctionType:
    """A function with the same code, which reads ``values`` in place of what `_read_by` found."""
    code = function.__code__
    cells = tuple(CellType(values.get(name)) for name in code.co_freevars)
    defaults = tuple(x for key, x in values.items() if isinstance(key, int))
    scope = {key: x for key, x in values.items() if isinstance(key, str)}
    scope.setdefault("__name__", function.__module__ or "user")
    # Numba takes no argument that is keyword-only.
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, scope, function.__name__, defaults, cells)


def _as_record(values: dict[Any, object]) -> object:
    """The numbers of a dict as a NumPy record, which Numba can index by their names."""
    numbers = {k: x for k, x in values.items() if isinstance(k, str) and isinstance(x, Number)}
    if not numbers:
        return values
    fields = [(name, np.asarray(x).dtype) for name, x in numbers.items()]
    return np.array([tuple(numbers.values())], fields)[0]


class _Names(NamedTuple):
    """The names in a function's code, with that of the functions inside it."""

    globals: tuple[str, ...]
    attributes: tuple[str, ...]
    imports: bool


@lru_cache(maxsize=256)
def _names_in(code: CodeType) -> _Names:
    named = [x for x in _instructions(code) if x.opcode in dis.hasname]
    return _Names(
        globals=tuple(x.argval for x in named if x.opname == "LOAD_GLOBAL"),
        attributes=tuple(x.argval for x in named if x.opname != "LOAD_GLOBAL"),
        imports=any(x.opname == "IMPORT_NAME" for x in named),
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _uncompiled(value: object) -> object:
    """The plain function, if Numba has compiled this one, and else the value itself."""
    return getattr(value, "py_func", value) if _is_library(type(value).__module__) else value


def _is_constant(value: object) -> bool:
    return value is None or isinstance(value, int | float | complex | str | bytes | range | slice)


def _is_array(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return not (value.dtype.hasobject or isinstance(value, float | str | np.ma.MaskedArray))
    return library(value) is not np and not is_traced(value)


def _is_library(module_name: object) -> bool:
    return str(module_name).partition(".")[0] in _LIBRARIES


def _is_users_function(value: object) -> TypeGuard[FunctionType]:
    return isinstance(value, FunctionType) and not _is_library_function(value)


def _is_library_function(value: object) -> bool:
    """Tell whether this is a function or a type that a library defines, and so has no state."""
    if isinstance(value, np.ufunc):
        return True
    if not callable(value) or not _is_library(home := getattr(value, "__module__", None)):
        return False
    return getattr(sys.modules.get(str(home)), getattr(value, "__name__", ""), None) is value
