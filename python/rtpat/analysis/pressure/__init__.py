"""From pulse arrival time to blood pressure: reference readings, calibration and estimates."""

from rtpat.analysis.pressure._calibration import Calibration, load_calibration
from rtpat.analysis.pressure._estimate import estimate_pressure
from rtpat.analysis.pressure._fit import calibrate, calibration_from_readings
from rtpat.analysis.pressure._readings import arterial_readings
from rtpat.analysis.pressure._spline import choose_cuff_weight, find_lag_s, smooth_cuff

__all__ = [
    "Calibration",
    "arterial_readings",
    "calibrate",
    "calibration_from_readings",
    "choose_cuff_weight",
    "estimate_pressure",
    "find_lag_s",
    "load_calibration",
    "smooth_cuff",
]
