"""Retrain the AF detector from the MIT-BIH AF database: python -m training.af DATA_DIR."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from rtpat._design.formats import fixed_point
from rtpat._types import BoolArray, FloatArray
from rtpat.analysis.af import frame_features
from rtpat.reference._af_features import FEATURES, PATTERN_FEATURES, WINDOW_FEATURES
from rtpat.reference.af import AF_THRESHOLD
from training.rhythms import af_share, altered_copies, in_af

ROOT = Path(__file__).resolve().parents[1]
PYTHON_MODEL = Path("python/rtpat/reference/_af_model.py")
C_MODEL = Path("rtcore/src/af_model.h")
_NOTICE = "Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983)."
_MAX_PATTERN_SUM = 127  # the kernel holds a beat's weighted scores in 16 bits, Q8


@dataclass(frozen=True)
class Frames:
    features: FloatArray
    af_share: FloatArray


@dataclass(frozen=True)
class Subject:
    recorded: Frames
    altered: list[Frames]


@dataclass(frozen=True)
class Model:
    weights: dict[str, float]
    intercept: float


def labelled_frames(times_s: FloatArray, af: BoolArray) -> Frames:
    starts_s, features = frame_features(times_s)
    known = ~np.isnan(features[:, 0])
    return Frames(features[known], af_share(times_s, af, starts_s)[known])


def load_subjects(folder: Path) -> list[Subject]:
    subjects = []
    for seed, path in enumerate(sorted(folder.glob("*.qrs"))):
        record = path.with_suffix("")
        beats = wfdb.rdann(str(record), "qrs")
        times_s = beats.sample / beats.fs
        af = in_af(record, times_s)
        copies = altered_copies(times_s, af, np.random.default_rng(seed))
        subjects.append(
            Subject(labelled_frames(times_s, af), [labelled_frames(*copy) for copy in copies])
        )
    return subjects


def fit(subjects: list[Subject]) -> Model:
    """Fit on the frames of one rhythm throughout, recorded and altered."""
    parts = [part for subject in subjects for part in (subject.recorded, *subject.altered)]
    share = np.concatenate([part.af_share for part in parts])
    pure = (share == 0) | (share == 1)
    features = np.vstack([part.features for part in parts])[pure]
    centre, scale = features.mean(axis=0), features.std(axis=0)
    regression = LogisticRegression(C=0.1, solver="newton-cholesky", tol=1e-8)
    regression.fit((features - centre) / scale, share[pure])
    # Steps of 1/256 are exact in both the float and the fixed-point model.
    weights = np.round(regression.coef_[0] / scale * 256) / 256
    intercept = round(float(regression.intercept_[0] - weights @ centre) * 256) / 256
    return Model(dict(zip(FEATURES, weights.tolist(), strict=True)), intercept)


def leave_one_subject_out(subjects: list[Subject]) -> tuple[BoolArray, FloatArray]:
    """Label and log odds of every recorded frame, by a model that never saw its subject."""
    log_odds = []
    for held_out in subjects:
        model = fit([subject for subject in subjects if subject is not held_out])
        weights = np.array(list(model.weights.values()))
        log_odds.append(held_out.recorded.features @ weights + model.intercept)
    af = np.concatenate([subject.recorded.af_share > 0.5 for subject in subjects])
    return af, np.concatenate(log_odds)


def python_source(model: Model) -> str:
    rows = "".join(f'    "{name}": {weight},\n' for name, weight in model.weights.items())
    return f'"""{_NOTICE}"""\n\nINTERCEPT = {model.intercept}\nWEIGHTS = {{\n{rows}}}\n'


def c_source(model: Model) -> str:
    if sum(abs(model.weights[name]) for name in PATTERN_FEATURES) > _MAX_PATTERN_SUM:
        raise SystemExit("the pattern weights are too large for the kernel; train on more data")

    def array(declaration: str, names: tuple[str, ...], bits: int) -> str:
        rows = "".join(f"    {fixed_point(model.weights[n], bits)}, /* {n} */\n" for n in names)
        return f"static const {declaration}[] = {{\n{rows}}};\n"

    return (
        f"/* {_NOTICE} */\n#ifndef RTPAT_AF_MODEL_H\n#define RTPAT_AF_MODEL_H\n\n"
        f"#include <stdint.h>\n\n#define AF_INTERCEPT_Q16 ({fixed_point(model.intercept, 16)})\n\n"
        f"{array('int32_t AF_WINDOW_WEIGHTS_Q16', WINDOW_FEATURES, 16)}\n"
        f"{array('int16_t AF_PATTERN_WEIGHTS_Q8', PATTERN_FEATURES, 8)}\n#endif\n"
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.af", description=__doc__)
    parser.add_argument("data_dir", type=Path, help="afdb's folder, or the folder that holds it")
    parser.add_argument("--root", type=Path, default=ROOT, help="the source tree to write into")
    args = parser.parse_args(argv)
    nested = args.data_dir / "afdb"
    subjects = load_subjects(nested if nested.is_dir() else args.data_dir)
    if len(subjects) < 2:
        parser.error(f"{args.data_dir} needs afdb's .qrs and .atr files, of two records or more")

    af, log_odds = leave_one_subject_out(subjects)
    called = log_odds > np.log(AF_THRESHOLD / (1 - AF_THRESHOLD))
    print(
        f"leave-one-subject-out, {len(subjects)} subjects, {af.size} frames ({af.sum()} in AF): "
        f"AUC {roc_auc_score(af, log_odds):.4f}, sensitivity {called[af].mean():.1%}, "
        f"specificity {1 - called[~af].mean():.1%}"
    )
    model = fit(subjects)
    for path, source in {PYTHON_MODEL: python_source(model), C_MODEL: c_source(model)}.items():
        (args.root / path).parent.mkdir(parents=True, exist_ok=True)
        (args.root / path).write_text(source, encoding="utf-8")
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
