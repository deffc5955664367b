"""Score pressure estimates against a reference, beside baselines that measure nothing."""

from rtpat.analysis.evaluation._evaluate import evaluate
from rtpat.analysis.evaluation._metrics import Scores, score
from rtpat.analysis.evaluation._result import Evaluation
from rtpat.analysis.evaluation._tracking import Tracking, track
from rtpat.analysis.evaluation._trial import Case

__all__ = ["Case", "Evaluation", "Scores", "Tracking", "evaluate", "score", "track"]
