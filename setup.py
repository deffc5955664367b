"""Build the Cython kernels against one static copy of rtcore, and ship the C sources."""

import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

CORE = Path("rtcore")
STAGE = Path("build/cython")
HEADERS = sorted(str(path) for path in CORE.rglob("*.h"))
INCLUDES = [str(CORE / "include"), str(CORE / "src")]
FLAGS = [] if sys.platform == "win32" else ["-g0", "-fvisibility=hidden"]
CORE_FLAGS = [] if sys.platform == "win32" else ["-std=c99", "-O3", *FLAGS]


def kernel_extensions() -> list[Extension]:
    # Cython resolves `cimport rtpat.fixed.x` by folder, so the sources are staged in that shape.
    package = STAGE / "rtpat" / "fixed"
    package.mkdir(parents=True, exist_ok=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for source in (CORE / "cython").iterdir():
        shutil.copy2(source, package)
    extensions = [
        Extension(
            f"rtpat.fixed.{source.stem}",
            [str(package / source.name)],
            include_dirs=INCLUDES,
            depends=HEADERS,
            extra_compile_args=FLAGS if sys.platform == "win32" else ["-O2", *FLAGS],
        )
        for source in sorted((CORE / "cython").glob("*.pyx"))
    ]
    # Plain positional methods are what keeps a per-sample call cheap.
    directives = {"language_level": 3, "binding": False, "always_allow_keywords": False}
    return list(
        cythonize(extensions, include_path=[str(STAGE)], compiler_directives=directives, quiet=True)
    )


def copy_declarations(package: Path) -> None:
    package.mkdir(parents=True, exist_ok=True)
    for declaration in (CORE / "cython").glob("*.pxd"):
        shutil.copy2(declaration, package)


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        sources = sorted(str(path) for path in (CORE / "src").glob("*.c"))
        objects = self.compiler.compile(
            sources, output_dir=self.build_temp, include_dirs=INCLUDES, extra_postargs=CORE_FLAGS
        )
        library = self.compiler.library_filename("rtcore", output_dir=self.build_temp)
        Path(library).unlink(missing_ok=True)
        self.compiler.create_static_lib(objects, "rtcore", output_dir=self.build_temp)
        for extension in self.extensions:
            extension.extra_objects = [library]
            extension.depends = [*extension.depends, *sources]
        self.parallel = self.parallel or 2
        super().build_extensions()

    def run(self) -> None:
        super().run()
        if self.inplace:
            copy_declarations(Path("python/rtpat/fixed"))


class BuildPackage(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        package = Path(self.build_lib) / "rtpat"
        copy_declarations(package / "fixed")
        shutil.rmtree(package / "_sources", ignore_errors=True)
        for folder in (CORE / "include", CORE / "src", Path("hardware")):
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(folder, package / "_sources" / folder, ignore=ignore)
        shutil.copy2("LICENSE", package / "_sources")


setup(
    ext_modules=kernel_extensions(),
    cmdclass={"build_ext": BuildKernels, "build_py": BuildPackage},
)
