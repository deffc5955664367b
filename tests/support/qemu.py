"""Firmware built from an export with arm-none-eabi-gcc, and run on QEMU over loopback."""

import contextlib
import shutil
import socket
import subprocess

import pytest

ICOUNT = ("-icount", "shift=8")


def require(*programs):
    for program in programs:
        if shutil.which(program) is None:
            pytest.skip(f"needs {program}")


def run(*command, **options):
    """Run a build step, which must neither fail nor warn. Return its output."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "warning" not in done.stderr.lower(), done.stderr
    return done.stdout


def build_firmware(export, board):
    require("cmake", "arm-none-eabi-gcc")
    run("cmake", "-S", "firmware", "-B", f"build/{board}", f"-DBOARD={board}", cwd=export)
    run("cmake", "--build", f"build/{board}", cwd=export)
    return export / "build" / board / "rtpat_hil.elf"


@contextlib.contextmanager
def qemu(machine, image, options=ICOUNT):
    """Yield the URL of the board's UART, and the process."""
    require("qemu-system-arm")
    # QEMU inherits a socket that already listens, so there is no race for a free port.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        uart = f"socket,id=uart,fd={listener.fileno()},server=on,wait=off,nodelay=on"
        command = ["qemu-system-arm", "-M", machine, "-kernel", image, *options]
        command += ["-display", "none", "-monitor", "none"]
        command += ["-chardev", uart, "-serial", "chardev:uart"]
        process = subprocess.Popen(command, pass_fds=[listener.fileno()], stdin=subprocess.DEVNULL)
        url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
    try:
        yield url, process
    finally:
        process.kill()
        process.wait()
