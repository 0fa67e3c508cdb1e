"""Without its .dec file, a model is divided about as well as with it."""

import shutil

import families
import pytest
from conftest import DATA, counterplan


def assert_found_as_well(model, tmp_path):
    assert model.with_name(model.name.split(".")[0] + ".dec").exists()
    alone = shutil.copy(model, tmp_path / ("alone" + "".join(model.suffixes)))
    given, found = counterplan("inspect", model), counterplan("inspect", alone)
    assert len(found["sectors"]) > 1 and found["central_constraints"] <= 1.5 * given["central_constraints"]


@pytest.mark.parametrize("name", ["ken-11", "ken-18", "p10", "pds-20"])
def test_published_models(name, tmp_path):
    assert_found_as_well(DATA / f"models/{name}.mps.gz", tmp_path)


@pytest.mark.parametrize(
    ("family", "sizes"),
    [
        (families.regions, (8, 12, 20)),
        (families.regions, (40, 24, 40)),
        (families.freight, (10, 100)),
        (families.freight, (100, 400)),
    ],
)
def test_generated_models(family, sizes, make_model, tmp_path):
    assert_found_as_well(make_model(family, *sizes), tmp_path)
