"""The ``ddmix validate`` command."""

import tempfile
from pathlib import Path

import click

LIVE_CASE = "live"
_OWN = "Also score this closure for {}: 'NAME(coefficient=1.5)' or FILE.py:NAME."


@click.command("validate")
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="ddmix-validation",
    show_default=True,
    help="The folder for report.html.",
)
@click.option("--diffusive", metavar="CLOSURE", help=_OWN.format("diffusive convection"))
@click.option("--fingering", metavar="CLOSURE", help=_OWN.format("salt fingers"))
@click.option("--live", is_flag=True, help="Also run a small DNS, and compare it with the stored.")
@click.option("--overwrite", is_flag=True, help="Replace a report.html that ddmix did not write.")
def command(
    folder: Path, live: bool, overwrite: bool, diffusive: str | None, fingering: str | None
) -> None:
    """Score the closures against measurements and simulations, and write an HTML report.

    The exit status is 1 if a required check fails.
    """
    from ddmix.offline.writers.atomic import atomic_output, check_output, naming_failures

    from .dns.stored import RUNS, stored_runs
    from .report import document, scores, sections
    from .scores import checks, evidence, skill

    own: dict[str, skill.Choice | None] = {"diffusive": diffusive, "fingering": fingering}
    for regime, closure in own.items():
        skill.closures(regime, closure)  # This refuses a bad one before anything is written.
    with naming_failures(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / "report.html"
    overwrite |= path.is_file() and document.SIGNATURE.encode() in path.read_bytes()
    check_output(path, overwrite=overwrite, inputs=RUNS.glob("*.nc"))

    runs = stored_runs()
    known = evidence.gather(runs)
    errors = skill.errors(known, diffusive, fingering)
    results = checks.required(runs)
    if live:
        from .dns.run import run
        from .dns.summary import summarize

        with tempfile.TemporaryDirectory(prefix="ddmix-live-") as scratch:
            fresh = summarize(run(LIVE_CASE, scratch, verbose=True))
        results += checks.live(fresh, runs[LIVE_CASE].summary)
    for check in results:
        verdict = click.style("pass", "green") if check.passed else click.style("FAIL", "red")
        click.echo(f"{verdict}  {check.name}: {check.measured:.2g} (limit {check.limit:g})")
    if any(own.values()):
        click.echo(f"\n{scores.own_scores(errors).to_string(index=False)}\n")

    page = document.page(sections.Results(runs, known, errors, results, own))
    with atomic_output(path, overwrite=overwrite) as partial:
        partial.write_text(page, encoding="utf-8")
    click.echo(f"Wrote {path}")
    if failed := sum(not check.passed for check in results):
        raise click.ClickException(f"{failed} of {len(results)} required checks failed.")
