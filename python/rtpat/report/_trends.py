"""Timing, heart rate and quality over the whole recording."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rtpat._beats import TRUSTED_QUALITY
from rtpat._types import BoolArray, FloatArray
from rtpat.report._page import BLUE, GREEN, GREY, INK, ORANGE, RED, Page, legend_above
from rtpat.report._summary import SLOT_S, Summary, is_trusted

_MOST_BARS = 240


def add_trends(page: Page, summary: Summary) -> None:
    timings = [
        name
        for name in ("pat", "ptt", "pep")
        if summary.has(f"{name}_ms") and np.isfinite(summary.sample[f"{name}_ms"]).any()
    ]
    heights = [2.0] * len(timings) + [1.5, 1.2, 1.1]
    caption = "A dot is a beat."
    if len(summary.sample) < summary.beats:
        caption += f" Dots and medians come from {len(summary.sample):,} beats drawn at random."
    if timings:
        caption += " Rejected beats far off the scale are not shown."
    with page.figure(
        caption,
        len(heights),
        height_in=0.3 + 0.8 * sum(heights),
        sharex=True,
        height_ratios=heights,
    ) as axes:
        trends = _Trends(summary)
        for name, panel in zip(timings, axes, strict=False):
            trends.timing(panel, name)
        trends.heart_rate(axes[-3])
        trends.quality(axes[-2])
        trends.share_rejected(axes[-1])


class _Trends:
    """Draws the panels that share the time axis."""

    def __init__(self, summary: Summary) -> None:
        self._summary, self._beats = summary, summary.sample
        duration_s = summary.duration_s
        self._unit, self._unit_s = (
            ("h", 3600) if duration_s > 3 * 3600 else ("min", 60) if duration_s > 180 else ("s", 1)
        )
        self._time = self._beats["r_time_s"] / self._unit_s
        size = float(np.clip(140 / math.sqrt(len(self._beats)), 1.6, 5))
        self._dots: dict[str, Any] = {
            "marker": ".",
            "linestyle": "",
            "markersize": size,
            "markeredgewidth": 0,
        }

    def timing(self, axes: Axes, name: str) -> None:
        values_ms = self._beats[f"{name}_ms"]
        trusted = np.isfinite(values_ms)
        if name != "pep":
            trusted &= is_trusted(self._beats, has_ppg=True)
        if name != "pat":
            trusted &= self._beats["sqi_pep"] >= TRUSTED_QUALITY
        self._scatter(axes, values_ms, trusted, BLUE, least_span=10)
        # The line breaks where there is no trusted beat for long.
        time, smooth_ms = self._time[trusted], self._beats[f"{name}_smooth_ms"][trusted]
        breaks = 1 + np.flatnonzero(np.diff(time) > max(5 / self._unit_s, self._time[-1] / 200))
        line = np.insert([time, smooth_ms], breaks, np.nan, axis=1)
        axes.plot(*line, color=BLUE, linewidth=0.6, alpha=0.6, label="smoothed", zorder=1.9)
        axes.set_ylabel(f"{name.upper()} (ms)")
        legend_above(axes)

    def heart_rate(self, axes: Axes) -> None:
        trusted = is_trusted(self._beats, has_ppg=False)
        self._scatter(axes, self._beats["hr_bpm"], trusted, INK, least_span=10)
        axes.set_ylabel("Heart rate (bpm)")

    def quality(self, axes: Axes) -> None:
        colours = {"ecg": INK, "ppg": GREEN, "pat": ORANGE}
        for name in colours if self._summary.has_ppg else ["ecg"]:
            quality = self._beats[f"sqi_{name}"]
            axes.plot(self._time, quality, color=colours[name], label=name.upper(), **self._dots)
        axes.axhline(TRUSTED_QUALITY, color=GREY, linewidth=0.8, linestyle="--")
        axes.set(ylabel="Quality", ylim=(-0.06, 1.06))
        legend_above(axes)

    def share_rejected(self, axes: Axes) -> None:
        summary = self._summary
        slots = len(summary.beats_by_slot)
        first = np.arange(0, slots, math.ceil(slots / _MOST_BARS))
        beats = np.add.reduceat(summary.beats_by_slot, first)
        rejected = beats - np.add.reduceat(summary.trusted_by_slot, first)
        edges = np.append(first, slots) * SLOT_S / self._unit_s
        bars: dict[str, Any] = {"edges": edges, "fill": True, "alpha": 0.7, "linewidth": 0}
        axes.stairs(100 * rejected / np.maximum(beats, 1), color=RED, **bars)
        if not beats[:-1].all():  # the last bar may be too short to hold a beat
            axes.stairs(100 * (beats == 0), color=GREY, label="no beats", **bars)
            legend_above(axes)
        axes.set(ylabel="Rejected (%)", xlabel=f"Time ({self._unit})", ylim=(0, 100))
        axes.set_xlim(0, summary.duration_s / self._unit_s)

    def _scatter(
        self, axes: Axes, values: FloatArray, trusted: BoolArray, colour: str, least_span: float
    ) -> None:
        for chosen, label, shade in ((~trusted, "rejected", RED), (trusted, "trusted", colour)):
            axes.plot(self._time[chosen], values[chosen], color=shade, label=label, **self._dots)
        shown = values[trusted & np.isfinite(values)]
        if len(shown):
            low, high = np.percentile(shown, [0.2, 99.8])
            margin = max(0.2 * (high - low), (least_span - (high - low)) / 2)
            axes.set_ylim(low - margin, high + margin)
