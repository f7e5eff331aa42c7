import json
from pathlib import Path

import numpy as np
import pytest

from skillmend.errors import InputError
from skillmend.tamp import Grid, Uniform, samplers_named
from skillmend.tamp.features import feature_names
from skillmend.tamp.learned import Learned
from skillmend.tamp.weights import load_features, read_samplers, write_samplers

VERSION_1 = Path(__file__).parents[1] / "formats" / "samplers-1.json"


def by_name(sampler, kind):
    return dict(zip(feature_names(sampler.features), sampler.weights[kind], strict=True))


def test_a_file_of_version_1_opens():
    sampler = samplers_named(VERSION_1)
    assert sampler.uniform_share == 0.02
    assert by_name(sampler, "grasp left_gripper")["angle-below-pi/3"] == 4.5
    assert by_name(sampler, "base")["height-0"] == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_opens_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "s.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert by_name(read_samplers(path), "base") == by_name(read_samplers(VERSION_1), "base")


def test_a_users_feature_moves_with_the_file(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "mine.py").write_text("def left(space, points):\n    return points[:, 1] > 0\n")
    references = [f"{old / 'mine.py'}:left"]
    weights = np.arange(28) / 8
    write_samplers(
        old / "s.json", Learned({"base": weights}, load_features(references)), references
    )
    again = read_samplers(old.rename(tmp_path / "new") / "s.json")
    assert np.array_equal(again.weights["base"], weights)
    assert again.features[-1](None, np.array([[0, 1, 0], [0, -1, 0]])).tolist() == [[1], [0]]
    with pytest.raises(InputError, match="repeats"):
        load_features(["mine.py:left"] * 2, tmp_path / "new")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"weights": {"base": {"hieght-1": 1}}}, "did you mean 'height-1'"),
        ({"weights": {"base": {"height-1": "1"}}}, "weights.base.height-1"),
        ({"weights": {"base": {"height-1": float("nan")}}}, "finite"),
        ({"weights": {}, "uniform_share": 0}, "uniform_share"),
        ({"weights": {}, "extra_features": ["gone.py:f"]}, "gone.py"),
        ({"weights": {}, "format": "skillmend-samplers/2"}, "newer"),
        ({"weights": {}, "format": "skillmend-task/1"}, "skillmend-samplers/1 is needed"),
        ({}, "weights: this key is needed"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, document, cause):
    (path := tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        samplers_named(path)


def test_the_built_in_samplers_go_by_name():
    assert (samplers_named("grid"), samplers_named("uniform")) == (Grid(), Uniform())
    with pytest.raises(InputError, match="did you mean 'uniform'"):
        samplers_named("unifrom")
