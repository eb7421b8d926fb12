"""Let libEnsemble drive the search on three local workers. Writes history.npy and its logs."""

import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from scipy.optimize import LinearConstraint

from fle_asktell.gest import Generator

WORKERS = 3


def simulate(point):
    if point["a"] < 0.15:
        return {"gain": np.nan}  # A failure. libEnsemble would record a missing output as 0.
    return {"gain": point["peak"] - (point["a"] - 0.8) ** 2 - (point["b"] - 0.6) ** 2}


if __name__ == "__main__":
    vocs = VOCS(
        variables={"a": [0, 1], "b": [0, 1]},
        constants={"peak": 3.0},
        objectives={"gain": "MAXIMIZE"},
    )
    generator = Generator(
        vocs, {"a": 0.1}, constraints=LinearConstraint([1, 1], ub=1), batch_size=WORKERS, rng=0
    )
    ensemble = Ensemble(
        libE_specs=LibeSpecs(
            comms="local", nworkers=WORKERS, gen_on_manager=True, final_gen_send=True
        ),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=WORKERS),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=100),
    )
    history, _, _ = ensemble.run()
    np.save("history.npy", history)
    print(generator.best)
