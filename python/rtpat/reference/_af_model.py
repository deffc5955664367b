"""Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983)."""

INTERCEPT = -4.1171875
WEIGHTS = {
    "mean_rr_s": -1.4921875,
    "sd_rr_s": -8.6328125,
    "sample_entropy": -0.8515625,
    "quadratic_entropy": -0.8515625,
    "cosen": 1.984375,
    "step": -3.578125,
    "double_step": -5.87890625,
    "unrest": 5.421875,
    "new_pair": 13.40234375,
    "new_triple": 8.15234375,
    "pause": -18.8984375,
    "dip": -8.359375,
    "jump": 9.5,
}
