import numba
import numpy as np
import pytest
from scipy import stats

from gridrisk.engine.kernels.normals import philox, standard_normals, stream_keys

KEYS = stream_keys(f"D{bus}.p" for bus in range(50))


@numba.njit
def block(low, high, key):
    return philox(low, high, key)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        # The known answers that Philox's authors publish with Random123.
        ((0, 0, 0), (0xE169C58D6627E8D5, 0x9B00DBD8BC57AC4C)),
        ((2**64 - 1,) * 3, (0x41C83B0E408F276D, 0x6D5451FDA20BC7C6)),
        ((0x85A308D3243F6A88, 0x0370734413198A2E, 0x299F31D0A4093822), (0x94FDCCEBD16CFE09, 0x24126EA15001E420)),
    ],
)
def test_philox(given, expected):
    assert block(*map(np.uint64, given)) == expected


def test_the_transform_equals_numpys_functions():
    bits = np.array([block(np.uint64(pair), np.uint64(7), KEYS[0]) for pair in range(4096)], dtype=np.uint64)
    u, v = ((bits >> np.uint64(12)).T + 0.5) * 2.0**-52
    pairs = np.sqrt(-2 * np.log(u)) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)])
    expected = pairs.reshape(2, -1, 16).transpose(1, 0, 2).ravel()
    assert standard_normals(KEYS[:1], 7, 0, 8192)[0] == pytest.approx(expected, abs=1e-14)


def test_streams_are_normal_and_independent():
    z = standard_normals(KEYS, 0, 0, 20_000)
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    others = np.vstack([z, standard_normals(KEYS, 1, 0, 20_000), np.roll(z, 1, axis=1), np.roll(z, 16, axis=1) ** 2])
    correlations = np.corrcoef(others)[np.triu_indices(len(others), 1)] * np.sqrt(20_000)
    assert np.abs(correlations).max() < 5
    assert correlations.std() == pytest.approx(1, abs=0.03)


def test_a_sample_depends_only_on_its_seed_stream_and_number():
    assert np.array_equal(
        standard_normals(KEYS[[9, 3]], 5, 1001, 50), standard_normals(KEYS, 5, 0, 2048)[[9, 3], 1001:1051]
    )
