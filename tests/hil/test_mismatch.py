"""The check must fail, and name the right place, for every kind of wrong output."""

import dataclasses
import re

import numpy as np
import pytest

from rtpat.fixed.pipeline import EVENT_BEAT, EVENT_R_PEAK, RAW_BEAT_DTYPE, TAP_NAMES, Pipeline
from rtpat.hil.calls import PUSH_PPG
from rtpat.hil.emulator import TargetFault
from rtpat.hil.replay import replay
from rtpat.hil.toolchain import BuildError, build_harness
from support import hil

# A PPG count of MAGIC + 100 * fault + detail arms that fault in the altered kernels.
MAGIC = 5_000_000
FAULTS = ("INPUT", "TAP", "ONCE", "EVENT", "R_TIME", "BEAT", "FLUSH", "CRASH", "HANG", "STACK")
SAMPLE = 2001
WRAPPERS = """
static int32_t fault, detail, times_armed;
static rtpat_beat beat;

__attribute__((noinline)) static void use_2000_bytes_of_stack(void)
{
    volatile uint8_t bytes[2000];
    for (int i = 0; i < 2000; i++) {
        bytes[i] = 0;
    }
}

rtpat_status rtpat_pipeline_init(rtpat_pipeline *p, const rtpat_config *config)
{
    fault = -1;
    return real_rtpat_pipeline_init(p, config);
}

uint32_t rtpat_pipeline_push_ppg(rtpat_pipeline *p, int32_t count)
{
    if (count < MAGIC) {
        fault = fault == TAP || fault == ONCE ? -1 : fault;
        return real_rtpat_pipeline_push_ppg(p, count);
    }
    fault = (count - MAGIC) / 100;
    detail = count % 100;
    times_armed++;
    if (fault == STACK) {
        use_2000_bytes_of_stack();
    }
    if (fault == CRASH) {
        *(volatile int32_t *)16 = 1;
    }
    while (*(volatile int32_t *)&fault == HANG) {
    }
    return real_rtpat_pipeline_push_ppg(p, count + (fault == INPUT)) |
           (fault == EVENT ? RTPAT_EVENT_CLAMPED : 0);
}

uint32_t rtpat_pipeline_flush(rtpat_pipeline *p)
{
    return real_rtpat_pipeline_flush(p) | (fault == FLUSH ? RTPAT_EVENT_DONE : 0);
}

void rtpat_pipeline_taps(const rtpat_pipeline *p, int32_t taps[RTPAT_TAP_COUNT])
{
    real_rtpat_pipeline_taps(p, taps);
    if (fault == TAP || (fault == ONCE && times_armed == 1)) {
        taps[detail] ^= INT32_MIN;
    }
}

int64_t rtpat_pipeline_r_time_us(const rtpat_pipeline *p)
{
    return real_rtpat_pipeline_r_time_us(p) + ((int64_t)(fault == R_TIME) << 40);
}

const rtpat_beat *rtpat_pipeline_beat(const rtpat_pipeline *p)
{
    beat = *real_rtpat_pipeline_beat(p);
    ((uint8_t *)&beat)[detail] ^= fault == BEAT;
    return &beat;
}
"""


@pytest.fixture(scope="module")
def altered(tmp_path_factory):
    kernels = hil.copy_kernels(tmp_path_factory.mktemp("altered"))
    functions = re.findall(r"^\S.*?(rtpat_pipeline_\w+)\(", WRAPPERS, re.MULTILINE)
    names = f"enum {{ {', '.join(FAULTS)}, MAGIC = {MAGIC} }};"
    hil.wrap(kernels.folder, "pipeline.c", functions, names + WRAPPERS)
    return kernels


@pytest.fixture(scope="module")
def clean():
    return hil.simulated(8)


def armed(script, fault, detail=0):
    """Return the script with the magic count in it, and the index of that call."""
    pushes = script.pushes.copy()
    call = np.flatnonzero(pushes["function"] == PUSH_PPG)[SAMPLE]
    assert pushes["count"][pushes["function"] == PUSH_PPG].max() < MAGIC
    pushes["count"][call] = MAGIC + 100 * FAULTS.index(fault) + detail
    return dataclasses.replace(script, pushes=pushes), call


def find(kernels, script):
    return replay(hil.emulated(kernels=kernels), script, lambda batch: None)


def trace(script):
    pushes = script.pushes
    return Pipeline(script.design).trace(pushes["function"].copy(), pushes["count"].copy())


def place(script, call):
    function = script.pushes["function"][call]
    sample = np.count_nonzero(script.pushes["function"][:call] == function)
    return "PPG sample" if function else "ECG sample", sample


def test_the_altered_kernels_pass_until_armed(altered, clean):
    assert find(altered, clean) is None


def test_one_count_of_error_is_traced_to_its_first_stage(altered, clean):
    script, call = armed(clean, "INPUT")
    mismatch = find(altered, script)
    right = trace(script)[1]
    script.pushes["count"][call] += 1
    wrong = trace(script)[1]
    row, tap = np.argwhere(right != wrong)[0]
    assert (mismatch.stage, mismatch.call, mismatch.sample) == (TAP_NAMES[tap], *place(script, row))
    assert (mismatch.host, mismatch.target) == (right[row, tap], wrong[row, tap])
    assert mismatch.repeatable


@pytest.mark.parametrize("tap", [0, len(TAP_NAMES) - 1])
def test_a_tap_that_is_wrong_for_one_sample(altered, clean, tap):
    mismatch = find(altered, armed(clean, "TAP", tap)[0])
    assert (mismatch.stage, mismatch.call, mismatch.sample) == (
        TAP_NAMES[tap],
        "PPG sample",
        SAMPLE,
    )
    assert mismatch.time_s == SAMPLE / 512


def test_a_difference_that_does_not_repeat_still_fails(altered, clean):
    mismatch = find(altered, armed(clean, "ONCE")[0])
    assert not mismatch.repeatable and "a second run went otherwise" in str(mismatch)


def test_a_wrong_event(altered, clean):
    mismatch = find(altered, armed(clean, "EVENT")[0])
    assert (mismatch.stage, mismatch.sample) == ("events", SAMPLE)


@pytest.mark.parametrize(
    ("fault", "detail", "event", "stage"),
    [("R_TIME", 0, EVENT_R_PEAK, "r_time_us")]
    + [("BEAT", at, EVENT_BEAT, f"beat.{name}") for name, (_, at) in RAW_BEAT_DTYPE.fields.items()],
)
def test_a_wrong_record(altered, clean, fault, detail, event, stage):
    script, call = armed(clean, fault, detail)
    first = call + np.flatnonzero(trace(script)[0][call:] & event)[0]
    mismatch = find(altered, script)
    assert (mismatch.stage, mismatch.call, mismatch.sample) == (stage, *place(script, first))


def test_a_flush_that_ends_early(altered, clean):
    mismatch = find(altered, armed(clean, "FLUSH")[0])
    assert (mismatch.stage, mismatch.call, mismatch.sample) == ("events", "flush step", 0)


@pytest.mark.parametrize(("fault", "verb"), [("CRASH", "crashed"), ("HANG", "hangs")])
def test_a_kernel_that_never_returns(altered, clean, fault, verb):
    with pytest.raises(TargetFault, match=f"{verb} in rtpat_pipeline_push_ppg"):
        find(altered, armed(clean, fault)[0])


def test_one_deep_call_shows_in_the_measured_stack(altered, clean):
    target = hil.emulated(kernels=altered)
    assert replay(target, armed(clean, "STACK")[0], lambda batch: None) is None
    assert 2000 <= target.stack_bytes <= 2064


def test_a_compile_error_is_one_line(tmp_path):
    kernels = hil.copy_kernels(tmp_path)
    (tmp_path / "src" / "a_typo.c").write_text("int x = ;\n")
    with pytest.raises(BuildError, match=r"a_typo\.c:1:\d+: error") as raised:
        build_harness("cortex-m4", kernels=kernels)
    assert "\n" not in str(raised.value)
