"""Small text logs whose samples are known, for the tests of the readers."""

import numpy as np

from rtpat.io import open_recording


def counts(n, seed=0):
    """Random ECG and PPG counts, so that a sample out of place always shows."""
    rng = np.random.default_rng(seed)
    return rng.integers(-2000, 2000, n), rng.integers(80_000, 100_000, n)


def table(header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in ([header] if header else []) + list(rows))


def read(path, **options):
    return open_recording(path, **{"ppg_polarity": "normal", **options})


def assert_holds(recording, fs_hz, ecg, ppg):
    assert (recording.ecg.fs_hz, recording.ppg.fs_hz) == (fs_hz, fs_hz)
    np.testing.assert_array_equal(recording.ecg.read(), ecg)
    np.testing.assert_array_equal(recording.ppg.read(), ppg)
