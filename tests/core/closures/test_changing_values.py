"""A user's closure follows whatever it reads from outside, in Numba and on JAX."""

import dataclasses
import types

import numpy as np
import pytest

import ddmix


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    inner: object


class Hashable:
    """Its hash and its repr stay the same when its attribute changes."""

    k = 1.0

    @property
    def twice(self):
        return 2 * self.k


def everything_changeable():
    """A closure that sums one number from each kind of place, and a way to change each."""

    class Settings:
        k = 1.0

    instance, behind_property, deep = Hashable(), Hashable(), Frozen(types.SimpleNamespace(k=1.0))
    table, items, array, module = {"k": 1.0}, [1.0], np.ones(2), types.ModuleType("settings")
    module.k, in_tuple, in_default, number = 1.0, ([1.0],), [1.0], 1.0

    def helper(values=in_default):
        return values[0]

    def k_of(owner):
        return owner.k

    @ddmix.diffusive_closure
    def closure(R):
        attributes = (
            Settings.k + k_of(instance) + behind_property.twice / 2 + deep.inner.k + module.k
        )
        contents = table["k"] + items[0] + array[1] + in_tuple[0][0] + helper()
        return 1e-6 * (attributes + contents + number), 0.1

    def change_number():
        nonlocal number
        number = 2.0

    owners = Settings, instance, behind_property, deep.inner, module
    places = (table, "k"), (items, 0), (array, 1), (in_tuple[0], 0), (in_default, 0)
    changes = [lambda x=x: setattr(x, "k", 2.0) for x in owners]
    changes += [lambda x=x, key=key: x.__setitem__(key, 2.0) for x, key in places]
    return closure, [*changes, change_number]


def on_jax(*arguments):
    pytest.importorskip("jax")
    return ddmix.jax.diffusivities(*arguments)


@pytest.mark.parametrize("diffusivities", [ddmix.diffusivities, on_jax])
def test_one_scheme_follows_every_kind_of_change(diffusivities):
    closure, changes = everything_changeable()
    scheme = ddmix.Scheme(closure, "none")
    for done, change in enumerate([lambda: None, *changes]):
        change()
        assert diffusivities(-1e-6, -2e-6, scheme)[0] == pytest.approx(1e-6 * (len(changes) + done))


def test_jax_follows_plain_values_and_those_that_it_cannot_see():
    array, instance = np.ones(1), Hashable()
    plain = ddmix.diffusive_closure(lambda R: (1e-6 * array[0], 0.1))
    indirect = ddmix.diffusive_closure(lambda R: (1e-6 * vars(instance).get("k"), 0.1))

    def own_attribute(R):
        return 1e-6 * own_attribute.k, 0.1

    for k in (1.0, 3.0):
        array[0] = instance.k = own_attribute.k = k
        for closure in (plain, indirect, ddmix.diffusive_closure(own_attribute)):
            assert on_jax(-1e-6, -2e-6, closure)[0] == pytest.approx(1e-6 * k)


def test_an_unchanged_closure_compiles_once_and_compiled_code_gets_the_new_one():
    settings = Hashable()
    scheme = ddmix.Scheme(ddmix.diffusive_closure(lambda R: (settings.k * np.exp(-9 * R), 0.1)))
    first = scheme.compiled
    assert scheme.compiled.loop is first.loop
    settings.k = 2.0
    kT, kS = np.empty((2, 1))
    ddmix.column.fill(scheme.compiled, np.array([-1.0]), np.array([-2.0]), kT, kS)
    assert kT == pytest.approx(2 * np.exp(-18))
