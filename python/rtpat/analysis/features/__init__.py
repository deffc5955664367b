"""Waveform features of the PPG and the ECG. docs/features.md defines each column."""

from rtpat.analysis.features._extract import extract_features
from rtpat.analysis.features._labels import with_pressure, with_subject
from rtpat.analysis.features._pir import beat_pir

__all__ = ["beat_pir", "extract_features", "with_pressure", "with_subject"]
