import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "study-casts.md"


def test_the_study_prints_what_its_page_says(shared_data, monkeypatch, capsys):
    monkeypatch.chdir(shared_data)
    code, shown = (
        re.findall(f"```{kind}\n(.*?)```", PAGE.read_text("utf-8"), re.S)
        for kind in ("python", "text")
    )
    assert shown
    scope = {}
    for block, expected in zip(code, shown, strict=True):
        assert len(block.splitlines()) <= 5
        exec(block, scope)
        assert capsys.readouterr().out.split() == expected.split()
