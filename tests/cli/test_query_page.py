"""The blocks of docs/query.md run, in order, and print what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

from g2risk.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "query.md").read_text("utf-8")
EXAMPLES = re.findall(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", PAGE, re.DOTALL)
NEW_FILE = re.compile(r"cat > (\S+) <<'END'\n(.*?)END\n", re.DOTALL)


@pytest.mark.slow
def test_the_examples_print_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert sum(bool(shown) for _, shown in EXAMPLES) == 3
    for code, shown in EXAMPLES:
        for name, text in NEW_FILE.findall(code):
            Path(name).write_text(text)
        printed = ""
        for line in NEW_FILE.sub("", code).splitlines():
            command, is_silenced, _ = line.partition(" > /dev/null")
            program, *words = shlex.split(command)
            assert (program, main(words)) == ("g2risk", 1 if words[0] == "diff" else 0)
            output = capsys.readouterr().out
            printed += "" if is_silenced else output
        assert printed == shown
