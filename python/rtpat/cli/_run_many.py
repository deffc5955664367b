"""rtpat run on a folder or several recordings: the executor, and a line for each."""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import os
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from tqdm import tqdm

from rtpat._errors import InputError, import_extra
from rtpat.batch import Outcome, RunOptions, run_batch
from rtpat.batch._find import SUMMARY_NAME
from rtpat.io._names import printable

EXIT_SOME_FAILED = 1


def run_many(args: argparse.Namespace, options: RunOptions) -> int:
    if args.output in (None, "-"):
        raise InputError("name a folder for the results with -o")
    if args.report or args.annotations:
        raise InputError(
            "--report and --annotations name one file; "
            "with a folder of results use --with-reports and --with-annotations"
        )
    if args.jobs < 0:
        raise InputError(f"--jobs must be 0 or more, not {args.jobs}")
    with _dask(args.scheduler) if args.scheduler else _processes(args.jobs) as executor:
        outcomes = run_batch(
            args.recording,
            args.output,
            options,
            executor=executor,
            reports=args.with_reports,
            annotations=args.with_annotations,
            force=args.force,
            progress=True,
            on_outcome=_tell,
        )
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed"))
    print(f"{tally}; see {os.path.join(args.output, SUMMARY_NAME)}", file=sys.stderr)
    return EXIT_SOME_FAILED if counts["failed"] else 0


def _processes(jobs: int) -> contextlib.AbstractContextManager[Executor | None]:
    if jobs == 1:
        return contextlib.nullcontext()
    # Forking is unsafe once the progress bar has started its thread.
    return ProcessPoolExecutor(jobs or None, multiprocessing.get_context("spawn"))


@contextlib.contextmanager
def _dask(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"waiting for a worker to join {address}", file=sys.stderr)
        # Not pure: the files may have changed since the cluster last saw the same task.
        yield client.get_executor(pure=False)


def _tell(outcome: Outcome) -> None:
    found = f"{outcome.beats:,} beats, {outcome.trusted_beats:,} trusted"
    details = [outcome.message] if outcome.status == "failed" else [found, outcome.message]
    name = outcome.recording.removeprefix(os.getcwd() + os.sep)
    line = f"{outcome.status:<8}{name}: {'; '.join(filter(None, details))}"
    tqdm.write(printable(line), file=sys.stderr)
