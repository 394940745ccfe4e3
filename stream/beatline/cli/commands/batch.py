"""`beatline batch`."""

import os
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify, printable
from beatline.cli.signals import on_stop
from beatline.errors import BeatlineError
from beatline.extras import require_extra

if TYPE_CHECKING:
    from beatline.batch.archive import Archive
    from beatline.batch.job import Job, Settings
    from beatline.batch.results import Results
    from beatline.engine.plan import Plan

_SOME_FAILED, _STOPPED = 3, 130  # exit statuses


def batch(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The archive, with its subfolders.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="For summary.csv and the events.")
    ],
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", metavar="N", min=1, help="Recordings at once. Default: one a core."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://host:8786."),
    ] = None,
    include: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Take only these, as in '*.edf'. May be repeated."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Leave out these files or folders. May be repeated."),
    ] = None,
    fs: options.Rate = None,
    lead: options.Lead = None,
    units: options.Units = None,
    protocol: options.Protocol = None,
    decimal: options.Decimal = None,
    duration: options.Duration = None,
    method: options.Method = "default",
    classifier: options.Classifier = None,
    model: options.Model = None,
    limit: options.Limit = None,
) -> None:
    """Analyse an archive: each recording's events, and summary.csv with a row for each.

    Run it again to resume. The exit status is 3 if some recordings failed, and 130 if stopped.
    """
    if scheduler is not None:
        if jobs:
            raise typer.BadParameter("--jobs is for this machine: a cluster uses all its threads")
        if not scheduler.strip():
            raise typer.BadParameter("--scheduler needs an address, as in tcp://host:8786")
        require_extra("dask", "distributed")
    if not folder.is_dir():
        raise BeatlineError(
            f"{folder} is not a folder: `beatline run` takes one recording"
            if os.path.lexists(folder)
            else f"{folder} does not exist"
        )
    with on_stop(_interrupt):
        from beatline.batch.job import Settings
        from beatline.sources.opening import check_options
        from beatline.sources.source import Options

        reading = check_options(Options(fs, units, lead, protocol=protocol, decimal=decimal))
        limits = options.read_limits(limit)
        settings = Settings(
            reading, duration, method, classifier, model and model.absolute(), limits
        )
        status = _run(folder, out, settings, (include or [], exclude or []), jobs, scheduler)
    raise typer.Exit(status)


def _interrupt() -> None:
    raise KeyboardInterrupt


def _run(
    folder: Path,
    out: Path,
    settings: "Settings",
    patterns: tuple[list[str], list[str]],
    jobs: int | None,
    scheduler: str | None,
) -> int:
    from beatline.batch.archive import find_recordings
    from beatline.batch.job import Job
    from beatline.batch.layout import SUMMARY
    from beatline.batch.results import FAILED, PENDING, check_out, open_results

    plan, real = settings.make_plan(), folder.resolve()
    if not plan.has_rhythm:
        notify("with these settings it finds no signal quality, and no or few episodes")
    check_out(out)
    archive = find_recordings(real, *patterns)
    if not archive.entries:
        reasons = "; ".join(sorted(set(archive.skipped.values())))
        raise BeatlineError(f"{folder} holds no recording" + f", only: {reasons}" * bool(reasons))
    fingerprint = settings.fingerprint(plan)
    with open_results(out, real, archive, fingerprint, notify) as results:
        try:
            job = Job(real, results.drafts, settings, fingerprint)
            _work(job, plan, archive, results, jobs, scheduler)
        except KeyboardInterrupt:
            pass
        finally:
            _tell_end(archive, results, out)
    print(printable(str(out / SUMMARY)))
    counts = results.count()
    return _STOPPED if counts[PENDING] else _SOME_FAILED if counts[FAILED] else 0


def _work(
    job: "Job",
    plan: "Plan",
    archive: "Archive",
    results: "Results",
    jobs: int | None,
    scheduler: str | None,
) -> None:
    from beatline.batch.job import Outcome
    from beatline.batch.local import count_cores, run_locally
    from beatline.batch.progress import Progress
    from beatline.batch.results import PENDING
    from beatline.cli.warm_up import warm_up

    pending = [entry for entry in archive.entries if results.statuses[entry.name] == PENDING]
    # The largest first, so that no core is left alone with one at the end.
    tasks = sorted((entry for entry in pending if not entry.cause), key=lambda e: -e.weight)
    done, jobs = len(archive.entries) - len(pending), min(jobs or count_cores(), len(tasks))
    notify(
        f"{len(archive.entries):,} recording(s)"
        + f", {done:,} of them done before" * bool(done)
        + f"; analysing {jobs} at a time" * bool(tasks and not scheduler)
    )
    if tasks and scheduler:
        from beatline.batch.cluster import run_on_cluster

        outcomes = run_on_cluster(job, tasks, scheduler, notify)
    else:
        if tasks:
            warm_up(plan)
        outcomes = run_locally(job, tasks, jobs)
    untried = [Outcome(entry.name, cause=entry.cause) for entry in pending if entry.cause]
    with closing(Progress(pending, done, notify)) as progress, closing(outcomes):
        for outcome in chain(untried, outcomes):
            if outcome:
                results.keep(outcome)
            progress.show(outcome)
            results.refresh_summary()


def _tell_end(archive: "Archive", results: "Results", out: Path) -> None:
    from beatline.batch.layout import SKIPPED
    from beatline.batch.results import FAILED, OK, PENDING

    counts, noted = results.count(), results.count_noted()
    if archive.skipped:
        notify(f"{len(archive.skipped):,} other file(s) passed over: see {out / SKIPPED}")
    notify(
        f"{counts[OK]:,} analysed"
        + f" ({noted:,} with notes)" * bool(noted)
        + f", {counts[FAILED]:,} failed"
        + f", {counts[PENDING]:,} left: the same command resumes" * bool(counts[PENDING])
    )
