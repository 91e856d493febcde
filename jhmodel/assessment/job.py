"""`assess`: solve each variant's hours, tally them, and write the report."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

from jhmodel.assessment.compliance.verdict import warn_of_short_data
from jhmodel.assessment.dataset import combine, variant_results
from jhmodel.assessment.grids import widened, with_idle_sources
from jhmodel.assessment.hours import gather_hours
from jhmodel.assessment.reuse.check import MEASURES, Check, check_reuse
from jhmodel.assessment.reuse.interpolation import Reuse
from jhmodel.assessment.stored import open_assessment, write_assessment
from jhmodel.assessment.study import Study, prepare
from jhmodel.assessment.tally import Tally
from jhmodel.case.assessment import AssessmentSection
from jhmodel.case.load import Case, load_case, recorded_warnings
from jhmodel.errors import InputError, warn
from jhmodel.inputs.site import Site
from jhmodel.report import write_report
from jhmodel.report.folder import STORED, ReportFolder
from jhmodel.simulation import machine
from jhmodel.simulation.engine import solve_all
from jhmodel.simulation.fingerprint import fingerprint
from jhmodel.simulation.job import choose_scheme
from jhmodel.simulation.solver import Outcome, Task

DEFAULT_SCHEME = "steady"
WORRYING_ERROR = 0.1  # of the checked hours' mean at any point
_THREADS = 4  # for the statistics, unless told otherwise; each holds a block of points


def assess(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    every_hour: bool = False,
    scheme: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Hold a year or more of hours against air-quality limits, and return the content of assessment.nc.

    `case` is a loaded case or the path of its file. With `out`, that folder gets the report, tables
    and maps, and an interrupted assessment resumes. Given the path of a stored assessment.nc
    instead, nothing is solved and the report is rebuilt from it. `every_hour` solves each hour
    rather than reusing solutions. `workers` is a number of local cores, and `scheduler` the
    address of a Dask cluster.
    """
    if not isinstance(case, Case) and Path(case).suffix.lower() == ".nc":
        if every_hour or scheme:
            raise InputError(f"{case}: is already solved. To solve it another way, give the case file.")
        dataset = open_assessment(Path(case))
        if out is not None:
            with ReportFolder(Path(out), ()) as folder:
                _write(dataset, folder.draft)
        return dataset

    case = case if isinstance(case, Case) else load_case(case)
    with recorded_warnings() as noted:
        study = prepare(case)
    section = case.settings.assessment.model_copy(update={"solve_every_hour": True} if every_hour else {})
    job = _Job(study, noted, section, choose_scheme(case, scheme, DEFAULT_SCHEME), workers, scheduler)
    if out is None:
        return job.results(None)
    with ReportFolder(Path(out), study.case.files) as folder:
        dataset = job.results(folder.resume)
        _write(dataset, folder.draft)
    return dataset


def _write(dataset: xr.Dataset, folder: Path) -> None:
    write_assessment(dataset, folder / STORED)
    write_report(dataset, folder)


@dataclass(frozen=True, eq=False)
class _Job:
    study: Study
    noted: list[str]
    section: AssessmentSection
    scheme: str
    workers: int | None
    scheduler: str | None

    def results(self, store: Path | None) -> xr.Dataset:
        """Solve and tally each variant. Those that differ only in what they emit share their solves."""
        study, parts = self.study, []
        solved: dict[str, list[Reuse]] = {}
        # A threaded BLAS rounds differently with each number of threads, which would change the hours chosen.
        with recorded_warnings() as later, threadpool_limits(1, "blas"), ExitStack() as files:
            for variant, site in zip(study.variants, study.sites, strict=True):
                prefix = f"{variant.name}: " if len(study.variants) > 1 else ""
                hours, shared = gather_hours(variant.case), with_idle_sources(site, study.sites)
                earlier = solved.setdefault(fingerprint(site), [])
                reuse = next((each for each in earlier if each.serves(hours)), None)
                if reuse is None:
                    solve = partial(self._solve, shared, store, prefix)
                    file = files.enter_context(tempfile.TemporaryFile())
                    earlier.append(reuse := Reuse(site, hours, study.watched, self.section, solve, file))
                tally = Tally(
                    study.brief, hours, reuse, max(1, min(self.workers or _THREADS, machine.cores()))
                )
                check = check_reuse(hours, reuse, study.watched)
                _warn_of_error(check, prefix)
                warn_of_short_data(
                    study.brief.statistics, tally.capture, [y.label for y in study.brief.years]
                )
                parts.append(variant_results(study, variant, shared, hours, reuse, tally, check))
        return combine(study, parts, self.scheme, [*self.noted, *later])

    def _solve(
        self, site: Site, store: Path | None, prefix: str, tasks: list[Task], label: str
    ) -> Iterator[Outcome]:
        return solve_all(
            site,
            self.scheme,
            self.study.watched,
            (widened(task, site) for task in tasks),
            len(tasks),
            store=store,
            workers=self.workers,
            scheduler=self.scheduler,
            label=prefix + label,
        )


def _warn_of_error(check: Check | None, prefix: str) -> None:
    worst = 0.0 if check is None else max(0, *check.errors()[:, list(MEASURES).index("worst_mean")])
    if worst > WORRYING_ERROR:
        warn(
            f"{prefix}reusing solutions moves the checked hours' mean by up to {100 * worst:.0f} %. "
            "Raise max_situations in [assessment], or solve every hour."
        )
