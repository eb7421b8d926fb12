"""Evaluate on MPI ranks: mpiexec -n 9 python -m mpi4py.futures mpi_pool.py"""

from mpi4py.futures import MPIPoolExecutor
from scipy.optimize import rosen

import fle_asktell as fle

if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        print(fle.minimize(rosen, [0] * 8, executor=pool, batch_size=pool.num_workers))
