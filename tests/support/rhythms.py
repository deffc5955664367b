"""Series of R-R intervals, in seconds, of known rhythms."""

import numpy as np


def sinus(count=400, rr_s=0.8, swing=0.04, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.008, count)
    return rr_s * (1 + swing * np.sin(2 * np.pi * 0.23 * rr_s * np.arange(count)) + noise)


def fibrillation(count=400, rr_s=0.7, seed=0):
    return rr_s * (0.55 + np.random.default_rng(seed).gamma(5, 0.09, count))


def with_premature_beats(rr_s, every=None, share=0.0, seed=0):
    """Each premature beat is followed by a full compensatory pause."""
    rng, rr_s = np.random.default_rng(seed), rr_s.copy()
    slots = np.arange(0, rr_s.size - 1, every or 2)
    early = slots if every else slots[rng.random(slots.size) < 2 * share]
    lead_s = rr_s[early] * rng.normal(0.35, 0.03, early.size)
    rr_s[early] -= lead_s
    rr_s[early + 1] += lead_s
    return rr_s
