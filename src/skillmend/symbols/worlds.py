"""Blocks, Plates and Vials, rebuilt from their description in Pacheck et al. (2023).

The paper's data is not public. The places, the noise and the pictures here are our own.
"""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, permutations, product
from pathlib import Path
from typing import TypeAlias

import numpy as np

from skillmend.errors import InputError
from skillmend.files import write_bytes
from skillmend.geometry import Floats, Pose
from skillmend.state import Key, State

Places: TypeAlias = Mapping[str, tuple[float, ...]]
Sensor: TypeAlias = Callable[[Mapping[str, Floats], np.random.Generator], State]


@dataclass(frozen=True)
class Relocation:
    """An action takes a thing from `source` to one of `targets`, each as likely as the next.

    It can run only while every thing in `needs` is at one of the places given for it.
    """

    action: Key
    thing: str
    source: str
    targets: tuple[str, ...]
    needs: Mapping[str, Sequence[str]] = field(default_factory=dict)


class TableWorld:
    """A `SkillWorld` of things moved between fixed places, with Gaussian scatter.

    Attributes:
        where: Each thing's true place, for tests. Nothing that learns or acts may read it.
    """

    def __init__(
        self,
        places: Places,
        start: Mapping[str, str],
        relocations: Sequence[Relocation],
        sensor: Sensor,
        scatter: tuple[float, ...],
        seed: int,
    ) -> None:
        self._places, self._relocations = places, relocations
        self._sensor, self._scatter = sensor, scatter
        self._random = np.random.default_rng(seed)
        self.where: dict[str, str] = {}
        self._positions: dict[str, Floats] = {}
        for thing, place in start.items():
            self._put(thing, place)

    def sense(self) -> State:
        """A fresh, noisy reading."""
        return self._sensor(self._positions, self._random)

    def applicable(self) -> list[Key]:
        """The actions that can run now."""
        return [relocation.action for relocation in self._possible()]

    def act(self, action: Key) -> bool:
        """Run an action. One that cannot run changes nothing."""
        for relocation in self._possible():
            if relocation.action == action:
                self._put(
                    relocation.thing,
                    relocation.targets[self._random.integers(len(relocation.targets))],
                )
                return True
        return False

    def _possible(self) -> Iterator[Relocation]:
        for relocation in self._relocations:
            needs = {relocation.thing: (relocation.source,), **relocation.needs}
            if all(self.where[thing] in places for thing, places in needs.items()):
                yield relocation

    def _put(self, thing: str, place: str) -> None:
        self.where[thing] = place
        self._positions[thing] = self._random.normal(self._places[place], self._scatter)


def blocks(seed: int, folder: Path) -> TableWorld:
    """Three blocks, whose x, y and z are read from tags. Green may slip off the stand at C."""
    places = {
        "a": (0.60, 0.15, 0.03),
        "at": (0.60, 0.15, 0.09),
        "d": (0.78, 0.15, 0.03),
        "e": (0.78, 0.35, 0.03),
        "b": (0.60, -0.48, 0.03),
        "c": (0.60, -0.30, 0.11),
        "f": (0.78, -0.12, 0.03),
        "g": (0.60, -0.12, 0.03),
    }
    relocations = [
        Relocation(("f_to_c",), "green", "f", ("c", "c", "g")),
        Relocation(("g_to_c",), "green", "g", ("c", "c", "g")),
        Relocation(("c_to_b",), "green", "c", ("b",)),
        Relocation(("b_to_f",), "green", "b", ("f",)),
    ]
    for (block, other), (side, far) in product(permutations(("red", "blue")), permutations("de")):
        relocations += [
            Relocation((f"{side}_to_a",), block, side, ("a",), {other: (far,)}),
            Relocation((f"{side}_to_at",), block, side, ("at",), {other: ("a",)}),
            Relocation((f"to_{side}",), block, "a", (side,), {other: (far,)}),
            Relocation((f"to_{side}",), block, "at", (side,)),
        ]
    start = {"red": "d", "blue": "e", "green": "f"}
    return TableWorld(places, start, relocations, _tracker(0.002), (0.004, 0.004, 0.0), seed)


def plates(seed: int, folder: Path) -> TableWorld:
    """Two plates, seen only by a camera, whose pictures are written in `folder`."""
    places = {"clean": (190.0, 38.0), "set": (150.0, 108.0), "dirty": (50.0, 38.0)}
    relocations = [
        Relocation(("blue_clean_to_set",), "blue", "clean", ("set",)),
        Relocation(
            ("blue_set_to_dirty",), "blue", "set", ("dirty",), {"green": ("clean", "dirty")}
        ),
        Relocation(("blue_dirty_to_clean",), "blue", "dirty", ("clean",)),
        Relocation(
            ("green_clean_to_set",), "green", "clean", ("set",), {"blue": ("clean", "dirty")}
        ),
        Relocation(("green_set_to_dirty",), "green", "set", ("dirty",)),
        Relocation(("green_dirty_to_clean",), "green", "dirty", ("clean",), {"blue": ("set",)}),
    ]
    start = {"blue": "clean", "green": "clean"}
    return TableWorld(places, start, relocations, _camera(folder), (0.6, 0.6), seed)


def vials(seed: int, folder: Path) -> TableWorld:
    """Three vials, whose x and y are read by motion capture. They pass through a rack."""
    holders = {
        "top_left": (0.72, 0.12, 0.775),
        "top_right": (0.72, -0.06, 0.775),
        "right_top": (0.64, -0.34, 0.775),
        "right_bottom": (0.42, -0.34, 0.775),
    }
    rack = {"rack_left": (0.52, 0.30, 0.775), "rack_right": (0.52, 0.03, 0.775)}
    places = holders | rack
    start = {"green": "right_bottom", "red": "top_left", "yellow": "top_right"}
    relocations = []
    for vial, *ends in product(start, holders, rack):
        for source, target in permutations(ends):
            elsewhere = dict.fromkeys(start.keys() - {vial}, tuple(places.keys() - {target}))
            action = (f"{vial}_{source}_to_{target}",)
            relocations.append(Relocation(action, vial, source, (target,), elsewhere))
    return TableWorld(places, start, relocations, _tracker(0.001), (0.002, 0.002, 0.0), seed)


WORLDS = {world.__name__: world for world in (blocks, plates, vials)}


def _tracker(noise: float) -> Sensor:
    def sense(positions: Mapping[str, Floats], random: np.random.Generator) -> State:
        readings = {thing: random.normal(at, noise).round(5) for thing, at in positions.items()}
        poses = {thing: Pose(*reading.tolist()) for thing, reading in readings.items()}
        return State(poses=poses, unoriented=frozenset(poses))

    return sense


def _camera(folder: Path) -> Sensor:
    """A square blue plate and an oval green one on a wooden table, in light that flickers."""
    rows, columns = np.mgrid[:144, :240].astype(np.float32)
    grain = 6 * np.sin(rows / 3 + 2 * np.sin(columns / 40))
    table = grain[..., None] + np.array([205, 180, 140], dtype=np.float32)
    numbers = count()

    def sense(positions: Mapping[str, Floats], random: np.random.Generator) -> State:
        from PIL import Image

        (blue_x, blue_y), (green_x, green_y) = (positions[p].tolist() for p in ("blue", "green"))
        inside_blue = 17 - np.maximum(abs(columns - blue_x - 22), abs(rows - blue_y))
        inside_green = 20 * (1 - np.hypot((columns - green_x + 22) / 19, (rows - green_y) / 24))
        picture = table.copy()
        for depth, color in ((inside_blue, (40, 70, 170)), (inside_green, (50, 130, 70))):
            cover = np.clip(depth / 2 + 0.5, 0, 1)[..., None]
            picture += cover * (np.array(color, dtype=np.float32) - picture)
        speckle = 3 * random.standard_normal((*rows.shape, 1), dtype=np.float32)
        picture = picture * random.normal(1, 0.005) + speckle
        encoded = io.BytesIO()
        Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(encoded, "JPEG", quality=90)
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot hold the pictures: {error.strerror}", folder) from None
        file = folder / f"{next(numbers):06}.jpg"
        write_bytes(file, encoded.getvalue())
        return State(images={"camera": file})

    return sense
