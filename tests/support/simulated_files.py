"""Simulated recordings, saved as a user would have them."""

import numpy as np
import wfdb

from rtpat.simulation import simulate

FS_HZ = 250


def simulated(duration_s, **options):
    return simulate(duration_s, ecg_fs_hz=FS_HZ, ppg_fs_hz=FS_HZ, **options)


def save_csv(path, **signals):
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = np.column_stack(list(signals.values()))
    rows = np.column_stack([np.arange(len(columns)) / FS_HZ, columns])
    np.savetxt(path, rows, "%.4f", ",", header=",".join(["time_s", *signals]), comments="")
    return path


def save_wfdb(header, **signals):
    header.parent.mkdir(parents=True, exist_ok=True)
    samples, count = np.column_stack(list(signals.values())), len(signals)
    wfdb.wrsamp(
        header.stem,
        FS_HZ,
        ["mV"] * count,
        list(signals),
        samples,
        fmt=["16"] * count,
        write_dir=str(header.parent),
    )
    return header
