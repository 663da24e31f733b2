"""The report of ``ddmix validate``."""

import dataclasses
import re

import numpy as np
from click.testing import CliRunner
from matplotlib.figure import Figure

from ddmix.cli import main
from ddmix.validation.dns.statistics import Estimate
from ddmix.validation.report import document
from ddmix.validation.scores import checks, papers, skill

MINE = """
import ddmix

@ddmix.diffusive_closure()
def mine(R, k0=1.0):
    return k0 + 0 * R, 0.1
"""


def validate(*words):
    return CliRunner().invoke(main, ["validate", *map(str, words)])


def test_a_live_run_must_agree_within_its_errors(runs):
    stored = runs["live"].summary
    Nu, error = stored.Nu
    for shift, passed in ((4, True), (5, False)):  # over a joint error of √2
        fresh = dataclasses.replace(stored, Nu=Estimate(Nu + shift * error, error))
        assert [check.passed for check in checks.live(fresh, stored)] == [passed, True, True]


def test_report_is_whole_and_self_contained_and_scores_a_users_closures(tmp_path, runs):
    (tmp_path / "mine.py").write_text(MINE)
    mine = f"{tmp_path / 'mine.py'}:mine(k0=1.13e-5)"  # ten times Powell Lake's kT
    result = validate("-o", tmp_path, "--diffusive", mine, "--fingering", "large1994(r_max=1.9)")
    assert result.exit_code == 0, result.output
    assert re.search(r"mine\(k0=1.13e-05\) \(yours\) +measured +kT +1 +10 ", result.output)

    page = (tmp_path / "report.html").read_text("utf-8")
    assert "required checks passed" in page
    order = [page.index(text) for text in ("For a modeller", "For an observer", "<img", "<table")]
    assert order == sorted(order)
    assert "<table" not in re.sub("<details>.*?</details>", "", page, flags=re.S)
    assert all(f'id="{key}"' in page for key in re.findall('href="#(.*?)"', page))
    assert all(name in page for name in ("Polzin", "Schmitt", "Cherian"))
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(?!#)(.{5})', page))
    text = re.sub(r'src="[^"]*"', "", page)
    assert "<td>large1994(r_max=1.9) (yours)</td>" in text
    assert all(f"<td>{name}</td>" in text for name in runs)
    assert all(f"<td>{finding.quantity}</td>" in text for finding in papers.compare(runs))
    assert not re.search(r"\b(nan|inf)\b", text, re.I)


def test_a_closure_that_cannot_be_read_is_refused_before_anything_is_written(tmp_path):
    result = validate("-o", tmp_path / "new", "--fingering", "large1994(rmax=2)")
    assert result.exit_code == 1
    assert "Did you mean 'r_max'" in result.output
    assert not (tmp_path / "new").exists()


def test_a_failed_check_is_reported_and_fails_the_command(tmp_path, monkeypatch, errors):
    monkeypatch.setattr(checks, "required", lambda runs: [checks.Check("broken", np.nan, 1)])
    monkeypatch.setattr(skill, "errors", lambda evidence, *own: errors)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    (tmp_path / "report.html").write_text(document.SIGNATURE)  # an earlier report is replaced
    assert validate("-o", tmp_path).exit_code == 1
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("1 of 1 required checks failed") < page.index("For a modeller")


def test_someone_elses_report_is_kept(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert "--overwrite" in validate("-o", tmp_path).output
    assert (tmp_path / "report.html").read_text() == "mine"
