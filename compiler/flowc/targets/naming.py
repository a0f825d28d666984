"""Identifiers from owners and roles, for formats that restrict their letters and length."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from flowc.equations.form import NONE, Ints, Origin
from flowc.plant.reach import POOL
from flowc.targets.text import in_ascii

LONGEST = 63

_WORD = re.compile(r"[A-Za-z0-9]+")


class UniqueNames:
    """Hands out each name once, numbering those asked for again."""

    def __init__(self, taken: Iterable[str] = (), *, ignore_case: bool = True, longest: int | None = LONGEST) -> None:
        self._fold = str.lower if ignore_case else str
        self._longest = longest
        self._count = dict.fromkeys(map(self._fold, taken), 1)

    def __contains__(self, name: str) -> bool:
        return self._fold(name) in self._count

    def claim(self, wanted: str) -> str:
        """Returns the name, with a number if it is taken."""
        name = wanted
        key = self._fold(wanted)
        while name in self:
            self._count[key] += 1
            suffix = f"_{self._count[key]}"
            name = (wanted if self._longest is None else wanted[: self._longest - len(suffix)]) + suffix
        self._count[self._fold(name)] = 1
        return name


def identifier(*parts: str, prefix: str = "x") -> str:
    """Joins parts into a name of ASCII letters, digits and underscores, shortening the longest parts if need be."""
    words = list(filter(None, map(_joined, parts)))
    if not words or not words[0][0].isalpha():
        words[:1] = [prefix + "".join(words[:1])]
    name = "_".join(words)
    most = LONGEST
    while len(name) > LONGEST:
        name = "_".join(word[:most].rstrip("_") for word in words)
        most -= 1
    return name


@lru_cache(maxsize=4096)
def _joined(text: str) -> str:
    return "_".join(_WORD.findall(in_ascii(text).replace("->", " to ")))


def stem(origin: Origin) -> str:
    """Returns the name that a variable or a row would like. It may repeat."""
    return identifier(*_parts(origin))


def _parts(origin: Origin) -> tuple[str, str]:
    """The owner and role, without repeats: a stream of a pool would name its material up to three times."""
    owner = origin.owner
    material, _, rest = origin.role.partition(" ")
    pool = f"{material} {POOL}"
    ends = owner.split(" -> ")
    if pool not in ends:
        return owner, origin.role
    if f"_{_joined(material)}_" in f"_{_joined(owner.replace(pool, ''))}_":
        owner = " -> ".join(POOL if end == pool else end for end in ends)
    return owner, rest


def identifiers(origins: Sequence[Origin], period: Ints, periods: tuple[str, ...]) -> list[str]:
    """Returns the stem of each origin, with its period."""
    endings = list(map(_joined, periods))
    stems: dict[int, str] = {}
    names = []
    for origin, index in zip(origins, period.tolist(), strict=True):
        name = stems.get(id(origin)) or stems.setdefault(id(origin), stem(origin))
        name = name if index == NONE else f"{name}_{endings[index]}"
        names.append(name if len(name) <= LONGEST else identifier(*_parts(origin), endings[index]))
    return names


def labels(names: Sequence[str], prefix: str, taken: Iterable[str] = ()) -> list[str]:
    """Returns distinct labels for scenarios or periods. `prefix` goes before those that do not begin with a letter."""
    distinct = UniqueNames(taken)
    return [distinct.claim(identifier(name, prefix=prefix)) for name in names]
