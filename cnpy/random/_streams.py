"""Named streams of any family of generators."""

import inspect

from cnpy._checks import integer
from cnpy.random._combined import LEcuyer88, MRG32k3a, Tausworthe
from cnpy.random._congruential import RANDU, Inversive, ParkMiller, Rand48
from cnpy.random._fibonacci import RANMAR, Additive
from cnpy.random._generator import Generator, hashed_seed
from cnpy.random._sfc64 import SFC64

Family = Generator | type[Generator] | str | None

_BY_NAME: dict[str, type[Generator]] = {
    family.__name__.lower(): family
    for family in (
        SFC64,
        MRG32k3a,
        Tausworthe,
        LEcuyer88,
        RANMAR,
        Additive,
        Inversive,
        Rand48,
        ParkMiller,
        RANDU,
    )
}


def _resolved(family: Family) -> Generator | type[Generator]:
    if family is None:
        return SFC64
    if not isinstance(family, str):
        return family
    if family.lower() not in _BY_NAME:
        known = ", ".join(each.__name__ for each in _BY_NAME.values())
        raise ValueError(f"there is no generator called {family!r}; choose from {known}")
    return _BY_NAME[family.lower()]


def configured(family: Family) -> Generator:
    """A generator of `family`."""
    family = _resolved(family)
    if isinstance(family, Generator):
        return family
    if not (isinstance(family, type) and issubclass(family, Generator)):
        raise TypeError(
            f"generator must be a cnpy.random.Generator, its class or its name, not {family!r}"
        )
    try:
        inspect.signature(family).bind()
    except TypeError:
        raise TypeError(
            f"{family.__name__} needs parameters: pass generator={family.__name__}(...)"
        ) from None
    return family()


def stream(name: str, *, seed: int, replication: int = 0, generator: Family = None) -> Generator:
    """The stream that `seed`, `replication` and `name` determine, whatever other streams exist.

    `generator` is the family: a subclass of `Generator`, the name of one, or an instance, whose
    parameters are copied and whose state does not matter. The default is `SFC64`.
    """
    if not isinstance(name, str):
        raise TypeError(f"the name of a stream must be a string, not {name!r}")
    name = str.__str__(name)
    seed = integer("seed", seed, 0)
    replication = integer("replication", replication, 0)
    if _resolved(generator) is SFC64:
        return SFC64._from_key(hashed_seed(seed, replication, name))
    return configured(generator)._named_stream(name, seed, replication)


class Antithetic(Generator):
    """Gives 1 - u wherever `generator` gives u.

    A model on ``Scheduler(seed=s, generator=Antithetic(family))`` is the mirror image of the one
    on ``Scheduler(seed=s, generator=family)``, stream for stream.
    """

    def __init__(self, generator: Family = None) -> None:
        self.generator = configured(generator)
        self.period = self.generator.period

    def uniform(self) -> float:
        # The bound matters only for a generator that comes closer to 0 than any of ours.
        return min(1.0 - self.generator.uniform(), 1.0 - 2.0**-53)

    def reseed(self, seed: int) -> None:
        self.generator.reseed(seed)

    def branch(self, index: int) -> None:
        self.generator.branch(index)

    def _named_stream(self, name: str, seed: int, replication: int) -> "Antithetic":
        return Antithetic(self.generator._named_stream(name, seed, replication))
