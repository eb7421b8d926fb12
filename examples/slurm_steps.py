"""Evaluate as job steps of a Slurm allocation: sbatch --ntasks=8 --wrap "python slurm_steps.py"

`./simulate` takes the variables as arguments and prints the value. The tests run this recipe with
a stand-in for `srun`, not on Slurm.
"""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import fle_asktell as fle

TASKS = int(os.environ["SLURM_NTASKS"])


def simulate(x):
    command = ["srun", "--exact", "--nodes=1", "--ntasks=1", "./simulate", *map(str, x)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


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
