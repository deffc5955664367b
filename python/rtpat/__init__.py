"""Beat-by-beat pulse arrival time from ECG and PPG."""

__version__ = "0.1.0"
