import numpy as np
import pytest
from PIL import Image, ImageDraw

from skillmend.state import Observation, State
from skillmend.symbols.abstraction import learn_skills


@pytest.mark.parametrize(
    ("radii", "places", "noise", "jitter"),
    [((13, 10), 3, 0, 0), ((13,), 2, 4, 1), ((16, 4), 3, 2, 0)],
    ids=["no noise at all", "landing off the mark", "a small thing beside a large one"],
)
def test_each_thing_in_view_is_a_factor(tmp_path, radii, places, noise, jitter):
    rng, where = np.random.default_rng(0), [0] * len(radii)

    def look(number):
        picture = Image.new("L", (120, 80), 220)
        for thing, (radius, place) in enumerate(zip(radii, where, strict=True)):
            x, y = 20 + 40 * np.array([place, thing]) + rng.integers(-jitter, jitter + 1, 2)
            ImageDraw.Draw(picture).rectangle([x - radius, y - radius, x + radius, y + radius], 60)
        noisy = rng.normal(np.asarray(picture), noise).clip(0, 255).astype(np.uint8)
        Image.fromarray(noisy).save(tmp_path / f"{number}.bmp")
        return State(images={"eye": tmp_path / f"{number}.bmp"})

    log, before = [], look("first")
    for step in range(60):
        thing = rng.integers(len(radii))
        where[thing] = (where[thing] + 1) % places
        log.append(Observation("move", (f"t{thing}", f"p{where[thing]}"), before, look(step)))
        before = log[-1].after
    skills = learn_skills(log)
    assert [len(symbols) for symbols in skills.factors.values()] == [places] * len(radii)
    assert len(skills.skills) == places * len(radii)
