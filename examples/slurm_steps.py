"""Evaluate as job steps of a Slurm allocation: sbatch --ntasks=8 --wrap "python slurm_steps.py"

`./simulate` takes the variables as arguments and prints the value.
"""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import fle_asktell as fle

PROGRAM = "./simulate"
TASKS = int(os.environ["SLURM_NTASKS"])
STEP = [
    *["srun", "--exact", "--nodes=1", "--ntasks=1"],
    "--mem=0",  # Else each step would claim all the job's memory, and the others would wait.
    f"--cpus-per-task={os.environ.get('SLURM_CPUS_PER_TASK', 1)}",  # 22.05 does not pass it on.
]


def simulate(x):
    step = subprocess.run([*STEP, PROGRAM, *map(str, x)], capture_output=True, text=True)
    if "execve()" in step.stderr:  # That is not the point's fault, so it stays pending.
        raise OSError(step.stderr)
    step.check_returncode()
    return float(step.stdout)


if shutil.which(PROGRAM) is None:
    raise SystemExit(f"{PROGRAM} is missing, or is not executable")
with ThreadPoolExecutor(TASKS) as pool:
    result = fle.minimize(
        simulate,
        [0.1, 0.1],
        bounds=(0, 1),
        max_evaluations=40,
        journal="run.jsonl",  # If the job is killed, submit it again.
        executor=pool,
        batch_size=TASKS,
        catch=subprocess.CalledProcessError,
    )
print(result)
