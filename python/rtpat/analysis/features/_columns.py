"""The columns of the feature table."""

from __future__ import annotations

from rtpat.analysis.features._fiducials import Fiducials
from rtpat.analysis.features._pca import PCA_NAMES
from rtpat.analysis.features._pulse import PULSE_POINTS

# Raise this when a definition changes: a model is only valid for the features it was trained on.
FEATURES_VERSION = 1
SHAPE_STEP = 2


def _names(prefix: str, words: str) -> tuple[str, ...]:
    return tuple(prefix + word for word in words.split())


TIMES = ("time_s", "start_s", "end_s")
CONTEXT = ("hr_bpm", "pulse_s", "gauss_rms_error")
PAT = ("pat_ms",)
PPG = (
    *_names("ppg_", "ct delta_t t_sys t_dia t_ratio ri n_amp stt a1 a2 ipa svri nha ihar"),
    *_names("ppg_", "width_25 width_50 width_75 b_a c_a d_a e_a agi slope_bc slope_bd ai"),
    *_names("ppg_", "skewness kurtosis vpg_sys_mean vpg_sys_var vpg_dia_mean vpg_dia_var"),
    *(name for number in "1234" for name in _names(f"ppg_g{number}_", "amp mu sigma")),
    *_names("ppg_gauss_", "a4_a1 sigma4_a1 rtt ai_r ri_r ai ri sys_dia lvet"),
    "pir",
)
ECG = (
    *_names("ecg_", "hjorth_mobility hjorth_complexity higuchi"),
    *_names("ecg_", "shannon_entropy approximate_entropy sample_entropy mse_2 mse_4 mse_6 mse_8"),
)
OWN_PCA = tuple(f"{name}_this_recording" for name in PCA_NAMES)
POINTS = tuple(f"point_{name}_{axis}" for name in Fiducials._fields for axis in ("time", "height"))
SHAPE = tuple(f"shape_{percent:03d}" for percent in range(0, PULSE_POINTS, SHAPE_STEP))
MEASURED = (*TIMES, *CONTEXT, *PAT, *PPG, *ECG, *OWN_PCA, *POINTS, *SHAPE)
COUNTS = ("features_version", "flags", "pulses")

# Present only when they are given.
SUBJECT = "subject"
PRESSURES = ("sbp_mmhg", "map_mmhg", "dbp_mmhg")
DEMOGRAPHICS = ("age_years", "male", "height_cm", "weight_kg", "bmi")
