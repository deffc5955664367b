"""Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983)."""

INTERCEPT = -4.4453125
WEIGHTS = {
    "mean_rr_s": -3.859375,
    "sd_rr_s": 0.23828125,
    "sample_entropy": -0.62109375,
    "quadratic_entropy": -0.62109375,
    "cosen": 1.34375,
    "drift": -12.5546875,
    "double_step": -6.0078125,
    "unrest": 6.76953125,
    "new_pair": 15.24609375,
    "new_triple": 7.3515625,
    "pause": -18.74609375,
    "dip": -6.078125,
    "jump": 6.921875,
}
