import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import tailquant as tq

PROGRAM = """
import tailquant as tq
from scipy import stats

assert tq.__file__.startswith({folder!r})
print(tq.model("hs", 0.05).fit(range(-50, 50)).next_quantile)
print(tq.models.HiddenMarkov([stats.norm(0, 1), stats.norm(0, 3)], 0.9).fit([0.0]).predicted.shape)
"""


def test_the_library_works_where_nothing_can_be_written(tmp_path):
    """Files stand where the caches' folders would go, which stops even the superuser."""
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(tq.__file__).parent, tmp_path / "tailquant", ignore=ignore)
    for blocked in (package / "solvers" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path / "home"))
    env = os.environ | homes | {"PYTHONPATH": str(tmp_path), "MPLCONFIGDIR": str(tmp_path)}
    env.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", PROGRAM.format(folder=str(tmp_path))]
    assert subprocess.check_output(command, env=env, text=True).splitlines() == ["-46.0", "(1, 2)"]


def test_a_change_in_another_file_reaches_a_cached_solver(tmp_path):
    """As in an upgrade, the caller's file and the cache stay, and only the callee changes."""
    folder = tmp_path / "solvers"
    folder.mkdir()
    shutil.copy(Path(tq.__file__).parent / "solvers" / "_compile.py", folder)
    head = "from solvers._compile import compiled\n"
    (folder / "outer.py").write_text(
        f"{head}from solvers.inner import g\n@compiled()\ndef f():\n    return g()\n"
    )
    program = "from solvers.outer import f; print(f(), len(f.stats.cache_hits))"

    def run(answer):
        (folder / "inner.py").write_text(f"{head}@compiled()\ndef g():\n    return {answer}\n")
        return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


def test_compiled_code_stays_inside_the_folder_that_the_cache_watches():
    for path in Path(tq.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if path.parent.name == "solvers":
            assert set(re.findall(r"import tailquant|from tailquant\.?(\w*)", source)) <= {
                "solvers",
                "_types",
            }, path
        else:
            assert not re.search(r"(import|from) numba|solvers\._compile", source), path
