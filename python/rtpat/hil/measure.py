"""Counts the instructions of any C code on an emulated core, for benchmarks and budgets."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtpat.hil.emulator import Machine
from rtpat.hil.sources import Kernels, firmware_folder
from rtpat.hil.toolchain import build_image, compiler_name

_EMPTY_MAIN = "\nint main(void) { return 0; }\n"


class Program:
    """A C snippet without a main(), linked with the kernels and loaded on an emulated core.

    What is counted is the kernels, the files in `library`, and the compiler's helpers. The
    snippet's own instructions are not, so it can hold the state and pass the arguments for free.
    `include_folders` and `flags` apply to the snippet and to `library`.
    """

    def __init__(
        self,
        snippet: str,
        target: str = "cortex-m4",
        *,
        compiler: str = "zig",
        library: Sequence[Path] = (),
        include_folders: Sequence[Path] = (),
        flags: Sequence[str] = (),
    ) -> None:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "snippet.c")
            source.write_text(snippet + _EMPTY_MAIN, encoding="utf-8")
            image = build_image(
                target,
                compiler,
                Kernels(),
                [source, firmware_folder() / "image.c"],
                more_library=library,
                include_folders=include_folders,
                flags=flags,
            )
        self.compiler = compiler_name(target, compiler)
        self.machine = Machine(target, image)
        self.machine.call("image_start")
        symbols = self.machine.symbols
        self.flash_bytes = symbols["ld_library_end"] - symbols["ld_library_start"]

    def call(self, function: str, *arguments: int) -> int:
        """Call a function with up to four 32-bit integers, uncounted. Return its int32 result."""
        self.machine.call(function, *arguments)
        result = self.machine.argument(0)
        return result - (result >> 31 << 32)

    def count(self, function: str, samples: Iterable[int]) -> NDArray[np.int64]:
        """Call `function(sample)` for each sample, and return the instructions of each call."""
        timer = self.machine.timer
        counts = []
        for sample in samples:
            timer.instructions, timer.running = 0, 1
            self.machine.call(function, int(sample))
            timer.running = 0
            counts.append(timer.instructions)
        return np.array(counts, dtype=np.int64)
