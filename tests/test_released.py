"""What a release offered and stored keeps working. Each fixture was written by the release that it names."""

import inspect
import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from reference import assert_close

from nufftcf_sklearn import CorrelationFeatures

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("signatures_*.json")), ids=lambda path: path.stem)
def test_arguments_keep_their_places_and_defaults(path):
    for name, released in json.loads(path.read_text()).items():
        parameters = dict(inspect.signature(pkgutil.resolve_name(name)).parameters)
        places = list(parameters)
        for place, (argument, kind, default) in enumerate(released):
            parameter = parameters.pop(argument)
            assert parameter.kind.name == kind, name
            assert kind.endswith(("KEYWORD_ONLY", "VAR_KEYWORD")) or places[place] == argument, name
            assert default is None or repr(parameter.default) == default, name
        assert all(new.default is not new.empty or new.kind == new.VAR_KEYWORD for new in parameters.values()), name


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("features_*.pickle")), ids=lambda path: path.stem)
def test_feature_columns_keep_their_names_and_values(path):
    curves, cases = pickle.loads(path.read_bytes())
    for parameters, stored, names, rows in cases:
        for features in (stored, CorrelationFeatures(**parameters).fit(curves)):
            assert list(features.get_feature_names_out()) == names
            assert_close(features.transform(curves), rows, 1e-5)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("results_*.pickle")), ids=lambda path: path.stem)
def test_stored_results_open_whole(path):
    for stored, fields in pickle.loads(path.read_bytes()):
        for result in (stored, pickle.loads(pickle.dumps(stored))):
            for name, value in fields.items():
                np.testing.assert_equal(getattr(result, name), value)
            assert type(result).__name__ in repr(result)
            assert "<table" in result._repr_html_()
            assert len(result.to_frame())
            assert result.plot().has_data()
            assert getattr(result, "reliable", not result.warnings) == (not result.warnings)
            if hasattr(result, "plot_folded") and path.stem != "results_0.1.0":
                assert result.plot_folded().lines
            pyplot.close("all")
