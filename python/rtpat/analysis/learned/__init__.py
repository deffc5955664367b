"""Models that learn the change in blood pressure from waveform features.

Training needs scikit-learn (the `ml` extra). Applying a saved model needs NumPy alone.
"""

from rtpat.analysis.learned._model import LearnedModel
from rtpat.analysis.learned._training import train
from rtpat.analysis.learned._validation import Validation, validate

__all__ = ["LearnedModel", "Validation", "train", "validate"]
