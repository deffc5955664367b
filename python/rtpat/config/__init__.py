"""The settings that both engines take, in Hz, seconds and bpm."""

from rtpat.config._config import PRESETS, Config
from rtpat.config.ecg import EcgSettings
from rtpat.config.pat import PatSettings
from rtpat.config.ppg import PpgSettings

__all__ = ["PRESETS", "Config", "EcgSettings", "PatSettings", "PpgSettings"]
