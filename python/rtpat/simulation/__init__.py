"""Synthetic ECG, PPG, ICG and pressure with known truth. It shares no code with the detectors."""

from rtpat.simulation._physiology import Phase, Subject
from rtpat.simulation._simulate import Simulation, simulate

__all__ = ["Phase", "Simulation", "Subject", "simulate"]
