"""Run by `study` inside the release 0.1.0: the mean CPU time of a situation of each variant of a case."""

import json
import sys
import time
import warnings

import numba

from jhmodel import load_case
from jhmodel.assessment.grids import widened, with_idle_sources
from jhmodel.assessment.variants import load_variants
from jhmodel.physics.model import Model
from jhmodel.simulation import sources as release_sources
from jhmodel.simulation.machine import keep_freed_memory
from jhmodel.simulation.reduce import plan_task
from jhmodel.simulation.site import build_site


def main(path, rows):
    warnings.simplefilter("ignore")
    numba.set_num_threads(1)
    keep_freed_memory()
    cases = [variant.case for variant in load_variants(load_case(path))]
    sites, seconds = [build_site(case) for case in cases], []
    for case, site in zip(cases, sites, strict=True):
        shared, sources = with_idle_sources(site, sites), release_sources.Sources(case)
        model, spent = Model(shared), []
        for row in [rows[0], *rows]:  # the first compiles
            task = widened(plan_task(sources, sources.operation(row)), shared)
            start = time.process_time()
            model.solve(task.situation, task.releases, "steady")
            spent.append(time.process_time() - start)
        seconds.append(sum(spent[1:]) / len(rows))
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
