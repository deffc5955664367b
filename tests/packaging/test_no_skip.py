import os
import shutil
import subprocess
import sys

import pytest

from support.project import ROOT

PASSES = "def test_passes(): pass\n"
SKIPS_A_TEST = "def test_skips(data_dir): pass\n"
SKIPS_A_FILE = "import pytest\npytest.importorskip('no_such_module')\n"


@pytest.mark.parametrize(
    ("second_file", "no_skip", "workers", "status"),
    [
        (SKIPS_A_TEST, "", 0, 0),
        (SKIPS_A_TEST, "1", 0, 1),
        (SKIPS_A_TEST, "1", 2, 1),
        (SKIPS_A_FILE, "1", 2, 1),
        (PASSES, "1", 2, 0),
    ],
    ids=["allowed", "test", "test-xdist", "file-xdist", "none-xdist"],
)
def test_a_skip_fails_the_run_when_told(tmp_path, second_file, no_skip, workers, status):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_first.py").write_text(PASSES)
    (tmp_path / "test_second.py").write_text(second_file)
    settings = {"RTPAT_NO_SKIP": no_skip, "RTPAT_DATA": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "xdist.plugin", "-n", str(workers)]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert " passed" in done.stdout
    assert ("RTPAT_NO_SKIP is set" in done.stdout) == bool(status)
