"""Waveform features of the PPG and the ECG."""

from rtpat.analysis.features._pir import beat_pir

__all__ = ["beat_pir"]
