import numpy as np

from golden.vectors import PATH, outputs


def test_every_kernel_gives_its_golden_output():
    stored = dict(np.load(PATH))
    computed = dict(outputs(stored.pop("ecg"), stored.pop("ppg")))
    assert computed.keys() == stored.keys()
    assert min(result.size for result in stored.values()) > 30
    assert [name for name, result in stored.items() if not same(result, computed[name])] == []


def same(stored, computed):
    if stored.dtype.names:
        return all(same(stored[name], computed[name]) for name in stored.dtype.names)
    return np.array_equal(stored, computed, equal_nan=True)
