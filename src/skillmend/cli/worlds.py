"""Opening the world that `explore` and `react` are given."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from skillmend.errors import InputError, SkillmendError, did_you_mean
from skillmend.files import blame, is_reference, load_object, named_file
from skillmend.state import State
from skillmend.symbols.running import SkillWorld
from skillmend.symbols.worlds import WORLDS


@contextmanager
def open_world(
    name: str, seed: int, pictures: Path, needs: tuple[str, ...]
) -> Iterator[SkillWorld]:
    """A bundled world or `FILE.py:NAME`, which must have the methods in `needs`.

    Within the block, an exception in the user's file is reported with its line.
    """
    if name in WORLDS:
        yield WORLDS[name](seed, pictures)
        return
    if not is_reference(name):
        hint = did_you_mean(name, WORLDS)
        raise InputError(f"'{name}' is neither FILE.py:NAME nor a bundled world{hint}")
    file, make = named_file(name), load_object(name)
    try:
        world = make() if callable(make) else make
        for method in needs:
            if not callable(getattr(world, method, None)):
                raise InputError(f"the world has no method '{method}'", file)
        if not isinstance(world.sense(), State):
            raise InputError("the world's `sense` must return a skillmend.State", file)
        yield world
    except (SkillmendError, typer.Exit):
        raise
    except Exception as error:
        raise blame(error, file) from error
