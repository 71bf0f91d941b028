"""What every registered decomposition promises."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from windsearch import WindsearchError, decompose
from windsearch.decompose import _reference
from windsearch.decompose.registry import DECOMPOSITIONS

FUNCTIONS = ["emd", "eemd", "ceemdan", "iceemdan", "tvf_emd", "vmd", "ssa", "wavelet"]
WITH_REFERENCE = ["emd", "iceemdan", "vmd"]
SMALL = {"realisations": 4, "outputs": 6}
AWKWARD = {
    "zero": np.zeros(40),
    "constant": np.full(41, 7.3),
    "monotonic": np.linspace(0, 1, 40) ** 2,
    "alternating": np.tile([1.0, -1.0], 32),
    "spike": np.eye(65)[30],
    "steps": np.repeat([0.0, 0, 3, 1, 1, 4, 0, 2, 2], 7),
    "sine": np.sin(np.arange(128) * np.pi / 8),
    "tiny": 1e-200 * np.random.default_rng(0).normal(size=50),
    "huge": 1e90 * np.random.default_rng(0).normal(size=50),
}


def small_stage(method, **settings):
    fields = DECOMPOSITIONS.load(method).model_fields
    small = {name: value for name, value in SMALL.items() if name in fields}
    return DECOMPOSITIONS.build({"method": method, **small, **settings})


@pytest.fixture(params=DECOMPOSITIONS.names())
def stage(request):
    return small_stage(request.param)


@pytest.fixture
def windows(wind):
    rows = sliding_window_view(wind, 101)[::1700].copy()
    rows[2], rows[4] = 5.0, np.arange(101)  # Neighbours that finish at once.
    return rows


@pytest.mark.parametrize("name", FUNCTIONS)
def test_public_function_has_the_defaults_of_its_stage(name, wind):
    components = getattr(decompose, name)(wind[:151])

    assert len(components) > 2
    assert_allclose(components.sum(axis=0), wind[:151], atol=1e-12)
    assert_array_equal(components, DECOMPOSITIONS.build(name).split(wind[:151], 0))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"ssa"}))
def test_modes_come_fastest_first(name, wind):
    modes = getattr(decompose, name)(wind[:400])[:3]
    roughness = np.diff(modes).std(axis=1) / modes.std(axis=1)

    assert (np.diff(roughness) < 0).all()


def test_input_is_never_modified_or_returned(stage, windows):
    given = windows.copy()

    results = stage.split(given[0], 0), stage.split_windows(given, 1, 0)
    stage.split_windows(given, 3, 0)

    assert_array_equal(given, windows)
    assert not any(np.shares_memory(result, given) for result in results)


def test_any_container_of_numbers_gives_the_same_result(stage, wind):
    whole = np.round(10 * wind[:60]).astype(int)
    expected = stage.split(whole.astype(float), 0)
    dated = pd.Series(whole, index=pd.date_range("2020", periods=60))

    for given in (whole, whole.tolist(), dated, whole.astype("f4"), np.repeat(whole, 2)[::2]):
        assert_array_equal(stage.split(given, 0), expected)


@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_signals_give_bounded_components_that_add_up(stage, shape):
    signal = AWKWARD[shape]
    size = np.abs(signal).max()

    components = stage.split(signal, 0)

    assert np.abs(components).max() <= 10 * size
    assert_allclose(components.sum(axis=0), signal, rtol=0, atol=1e-12 * size)


@pytest.mark.parametrize("length", range(1, 13))
def test_very_short_signals_work_or_are_refused_clearly(stage, length):
    signal = np.random.default_rng(length).normal(size=length)
    if stage.method == "ssa" and length < stage.length:
        with pytest.raises(WindsearchError, match="lower the length"):
            stage.split(signal, 0)
    else:
        assert_allclose(stage.split(signal, 0).sum(axis=0), signal, atol=1e-12)


@pytest.mark.parametrize(
    ("signal", "complaint"),
    [
        ([], "not empty"),
        (3.0, "1-D"),
        (np.ones((2, 20)), "1-D"),
        ([1.0, np.nan] * 10, "gaps"),
        ([1.0, np.inf] * 10, "infinite"),
        ([1.0, 1e200] * 10, "rescale"),
        (np.ma.masked_equal([1.0, -999.0] * 10, -999), "masked"),
        (["calm"] * 20, "real numbers"),
        ([1j] * 20, "real numbers"),
    ],
)
def test_bad_signals_are_refused(stage, signal, complaint):
    with pytest.raises(WindsearchError, match=complaint):
        stage.split(signal, 0)


@pytest.mark.parametrize(
    ("name", "settings", "complaint"),
    [
        ("vmd", {"modes": 0}, "modes"),
        ("vmd", {"alpha": float("nan")}, "alpha"),
        ("emd", {"backend": "fast"}, "reference"),
        ("iceemdan", {"noise": -1}, "noise"),
        ("ceemdan", {"seed": -1}, "seed"),
        ("eemd", {"seed": None}, "seed"),
        ("wavelet", {"wavelet": "db44"}, "did you mean 'db4'"),
    ],
)
def test_bad_settings_are_named(name, settings, complaint, wind):
    with pytest.raises(WindsearchError, match=complaint):
        getattr(decompose, name)(wind[:50], **settings)


def test_a_window_does_not_depend_on_its_neighbours(stage, windows):
    together = stage.split_windows(windows, 5, 3)

    assert_array_equal(stage.split_windows(windows[::-1], 5, 3), together[::-1])
    for window, expected in zip(windows, together, strict=True):
        assert_array_equal(stage.split_windows(window[None], 5, 3)[0], expected)


def test_one_window_at_its_own_count_equals_split(stage, windows):
    for window in windows:
        expected = stage.split(window, 3)
        assert_array_equal(stage.split_windows(window[None], len(expected), 3)[0], expected)


@pytest.mark.parametrize("count", [1, 2, 4, 14])
def test_extra_modes_fold_and_missing_ones_are_zero(stage, windows, count):
    expected = decompose.Decomposition.split_windows(stage, windows, count, 3)

    assert_allclose(stage.split_windows(windows, count, 3), expected, atol=1e-11)


def test_threads_give_the_same_result(stage, windows):
    expected = stage.split_windows(windows, 4, 9)

    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: stage.split_windows(windows, 4, 9), range(4)):
            assert_array_equal(result, expected)


def test_seed_matters_exactly_when_the_stage_says_so(stage, wind):
    same = np.array_equal(stage.split(wind[:80], 1), stage.split(wind[:80], 2))

    assert same != stage.seeded


def test_every_setting_has_help_and_survives_a_round_trip(stage):
    fields = type(stage).model_fields

    assert all(field.description for name, field in fields.items() if name != "method")
    assert DECOMPOSITIONS.build(stage.as_data()) == stage


@pytest.mark.parametrize("method", WITH_REFERENCE)
def test_reference_back_ends_keep_the_contract(method, wind):
    stage = small_stage(method, backend="reference")
    stage.check_available()

    for signal in (wind[:61], wind[:3], wind[:1], AWKWARD["constant"], AWKWARD["monotonic"]):
        components = stage.split(signal, 0)
        assert_allclose(components.sum(axis=0), signal, atol=1e-12)
        assert_array_equal(stage.split_windows(signal[None], len(components), 0)[0], components)


@pytest.mark.parametrize("method", WITH_REFERENCE)
def test_missing_reference_package_gives_the_install_command(method, monkeypatch):
    monkeypatch.setattr(_reference, "find_spec", lambda _: None)

    small_stage(method).check_available()
    with pytest.raises(WindsearchError, match="pip install EMD-signal vmdpy"):
        small_stage(method, backend="reference").check_available()


@pytest.mark.parametrize("method", ["vmd", "iceemdan", "ssa"])
def test_long_windows_do_not_depend_on_their_neighbours(method, wind):
    stage, windows = small_stage(method), wind[: 3 * 1501].reshape(3, -1)

    assert_array_equal(
        stage.split_windows(windows, 5, 0)[1], stage.split_windows(windows[1:2], 5, 0)[0]
    )
