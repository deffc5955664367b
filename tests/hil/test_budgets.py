"""What the whole pipeline may cost: ECG at 256 Hz, PPG at 512 Hz, a calibration loaded.

`rtpat hil RECORDING --target cortex-m4 --profile` shows where the instructions go.
"""

import functools

import numpy as np
import pytest

from rtpat.config import Config
from rtpat.hil.calls import Script
from rtpat.hil.report import check
from support import hil
from support.qemu import require

BUDGETS = {
    "cortex-m4": {
        "instructions_per_second": 320_000,
        "worst_call_instructions": 3_000,
        "ram_bytes": 6 * 1024,
        "flash_bytes": 24 * 1024,
    },
    "cortex-m0": {"instructions_per_second": 1_200_000},
}


@functools.cache
def script_of(signal, seconds):
    if signal != "noise":
        return hil.simulated(seconds, hr_bpm=signal, pat_ms=200)
    random = np.random.default_rng(0)
    ecg, ppg = (random.integers(-(2**20), 2**20, seconds * fs, np.int32) for fs in (256, 512))
    return Script.of(
        Config(ecg_fs_hz=256, ppg_fs_hz=512), ecg, ppg, hil.calibration().kernel_config()
    )


@pytest.mark.parametrize("signal", [72, 220, "noise"])
@pytest.mark.parametrize("compiler", ["zig", "gcc"])
@pytest.mark.parametrize("core", BUDGETS)
def test_within_budget(core, compiler, signal):
    if compiler == "gcc":
        require("arm-none-eabi-gcc")
    # The worst call and the stack need every window full; a mean does not.
    seconds = 60 if core == "cortex-m4" else 20
    report = check(hil.emulated(core, compiler), script_of(signal, seconds))
    assert report["bit_exact"]
    assert signal == "noise" or report["beats"] >= 0.9 * signal * seconds / 60
    over = {key: report[key] for key, most in BUDGETS[core].items() if report[key] > most}
    assert not over
