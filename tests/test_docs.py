"""Every example in the README and the docs, run in the order of its page."""

import doctest
import re
import shlex
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            Path(block.split()[1]).write_text(block, encoding="utf-8")
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ symmagnus (.*)\n((?:[^$].*\n|\n)*)", block, re.M
            ):
                status, output, errors = cli(*shlex.split(command))
                assert status == 0, errors
                assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), output
        elif language == "pycon":
            sys.path_importer_cache.clear()
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        else:
            assert re.fullmatch(r"(make.*\n)+", block), "an example that nothing runs"
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
