import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.drivers.support import EXAMPLES


def test_the_second_run_draws_on_the_cache():
    names = runpy.run_path(EXAMPLES / "cached_generator.py")
    assert names["result"].fun < names["first"].fun
    assert len(names["cache"]) == names["result"].nfev


def test_asyncio(capsys):
    runpy.run_path(EXAMPLES / "asyncio_service.py", run_name="__main__")
    assert "status   converged" in capsys.readouterr().out


def test_uneven_workers(capsys):
    runpy.run_path(EXAMPLES / "uneven_workers.py", run_name="__main__")
    assert capsys.readouterr().out.count("target reached") == 2


def test_process_pool():
    output = subprocess.check_output([sys.executable, EXAMPLES / "process_pool.py"], text=True)
    assert "status   converged" in output
    assert "fun      0.25" in output


@pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")
def test_slurm_steps_with_a_stand_in_for_srun(tmp_path, monkeypatch):
    scripts = {"srun": 'shift 5; exec "$@"', "simulate": 'echo "$1"'}
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o700)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SLURM_NTASKS", "2")
    result = runpy.run_path(EXAMPLES / "slurm_steps.py")["result"]
    assert result.fun == pytest.approx(0, abs=1e-8)


def test_mpi_pool():
    pytest.importorskip("mpi4py")
    if not (launcher := shutil.which("mpiexec", path=os.path.dirname(sys.executable))):
        pytest.skip("needs the extra hosts")
    command = [launcher, "-n", "3", sys.executable, "-m", "mpi4py.futures"]
    assert "converged" in subprocess.check_output([*command, EXAMPLES / "mpi_pool.py"], text=True)
