"""The samplers file: learned weights as JSON, under the names of their features."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from skillmend.errors import InputError, did_you_mean
from skillmend.files import (
    StrPath,
    load_object,
    parse_reference,
    read_document,
    validate,
    write_json,
)
from skillmend.tamp.features import BUILT_IN, PAPER, Features, feature_names
from skillmend.tamp.learned import Learned
from skillmend.tamp.samplers import Grid, Sampler, Uniform

_BUILT_IN: dict[str, Sampler] = {"grid": Grid(), "uniform": Uniform()}
_DIGITS = 4

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class _Document(BaseModel):
    model_config = ConfigDict(extra="forbid")

    uniform_share: Annotated[_Number, Field(gt=0, le=1)] = Learned.uniform_share
    extra_features: list[str] = []
    weights: dict[str, dict[str, _Number]]


def samplers_named(name: StrPath) -> Sampler:
    """The sampler that `--samplers` names: `grid`, `uniform`, or a file that `train` wrote."""
    if str(name) in _BUILT_IN:
        return _BUILT_IN[str(name)]
    if not Path(name).suffix and not Path(name).exists():
        raise InputError(
            f"'{name}' is neither a sampler nor a file{did_you_mean(str(name), _BUILT_IN)}"
        )
    return read_samplers(name)


def read_samplers(path: StrPath) -> Learned:
    """Read a samplers file. This runs the Python files that its `extra_features` name."""
    document = validate(_Document, read_document(path, "samplers"), path)
    features = load_features(document.extra_features, Path(path).parent)
    names, weights = feature_names(features), {}
    for kind, named in document.weights.items():
        for unknown in sorted(named.keys() - set(names)):
            cause = f"weights.{kind}: there is no feature '{unknown}'{did_you_mean(unknown, names)}"
            raise InputError(cause, path)
        weights[kind] = np.array([named.get(name, 0.0) for name in names])
    return Learned(weights, features, document.uniform_share, str(path))


def write_samplers(path: StrPath, sampler: Learned, extra_features: Sequence[str] = ()) -> None:
    """Write a samplers file.

    Args:
        extra_features: The `FILE.py:NAME` that each of the user's features was loaded from.
    """
    names, folder = feature_names(sampler.features), Path(path).resolve().parent
    document = {
        "uniform_share": sampler.uniform_share,
        "extra_features": [
            f"{Path(os.path.relpath(Path(file).resolve(), folder)).as_posix()}:{name}"
            for file, name in map(parse_reference, extra_features)
        ],
        "weights": {
            kind: dict(zip(names, (weights.round(_DIGITS) + 0.0).tolist(), strict=True))
            for kind, weights in sorted(sampler.weights.items())
        },
    }
    write_json(path, "samplers", document)


def load_features(
    references: Iterable[str], folder: StrPath = "", *, paper_only: bool = False
) -> tuple[Features, ...]:
    """The built-in features, or only the paper's, then the function in each `FILE.py:NAME`."""
    features = list(PAPER if paper_only else BUILT_IN)
    for reference in references:
        found = load_object(reference, folder)
        if not callable(found):
            raise InputError(f"'{reference}' should be a function of a space and its points")
        name = parse_reference(reference).name
        if name in feature_names(features):
            raise InputError(f"'{reference}' repeats the name of another feature")
        features.append(Features((name,), found))
    return tuple(features)
