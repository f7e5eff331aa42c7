from pathlib import Path

import pytest

from skillmend.predicates.space_file import read_space


def test_a_space_of_version_1_opens_whole():
    space = read_space(Path(__file__).parents[1] / "formats" / "space-1.yaml")
    state = space.state(space.high)
    assert space.args == ("cup", "hand")
    assert state.poses["cup"][:3] == (0.7, 0, 0.8)
    assert state.poses["hand"].rpy[0] == pytest.approx(1)
    assert state.sizes == {"cup": (0.08, 0.08, 0.1)}
    assert (state.joints, state.values) == ({"elbow": 2}, {("mass", "cup"): 2})
    assert state.facts == {("empty", "hand"), ("clean", "cup")}
    assert state.symbols == {("surface",): "wet"}
