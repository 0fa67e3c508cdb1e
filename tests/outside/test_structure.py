"""Without its .dec file, a model is divided about as well as with it."""

import shutil

import pytest
from conftest import DATA, counterplan


def assert_found_as_well(model, tmp_path):
    alone = shutil.copy(model, tmp_path / ("alone" + "".join(model.suffixes)))
    given, found = counterplan("inspect", model), counterplan("inspect", alone)
    assert len(found["sectors"]) > 1 and found["central_constraints"] <= 1.5 * given["central_constraints"]


@pytest.mark.parametrize("name", ["ken-11", "ken-18", "p10", "pds-20"])
def test_published_models(name, tmp_path):
    assert_found_as_well(DATA / f"models/{name}.mps.gz", tmp_path)


@pytest.mark.parametrize(
    "shape",
    [
        "regions --sectors 8 --periods 12 --products 20",
        "regions --sectors 40 --periods 24 --products 40",
        "freight --sectors 10 --nodes 100",
        "freight --sectors 100 --nodes 400",
    ],
)
def test_generated_models(shape, make_model, tmp_path):
    assert_found_as_well(make_model(*shape.split()), tmp_path)
