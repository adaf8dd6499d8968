"""Run the examples of the manual's pages, in a folder of their own.

    python tests/manual.py [--refresh] PAGE...

A `python` block is run, and first saved if it opens with a comment such as `# mine.py`. A `diff`
block edits the file saved last. In a `console` block each `$ mewcheck` line is run. The lines below
it must be in its output, apart from `...`, and so must those of a `text` block that directly
follows a `python` block. `sh` blocks need other data or much time.

`--refresh` replaces each quoted line that is no longer printed by the nearest that is.
"""

import difflib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

from mewcheck.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(
    r"^```(python|console|diff)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE
)


def blocks(page):
    return _BLOCK.findall(page.read_text())


def printed_by(command):
    """The output of a `mewcheck` command, which must not be bad input."""
    command, _, file = command.partition(" > ")
    try:
        with redirect_stdout(io.StringIO()) as out:
            main(shlex.split(command))
    except SystemExit as stopped:
        assert stopped.code != 2, command
    if file:
        Path(file).write_text(out.getvalue())
    return out.getvalue()


def _edit(file, diff):
    old, new = (
        "".join(line[1:] for line in diff.splitlines(keepends=True) if line[0] != other)
        for other in "+-"
    )
    assert file.read_text().count(old) == 1, diff
    file.write_text(file.read_text().replace(old, new))


def _quotations(page):
    """Run the blocks in the working folder. Yield what is quoted, with what was printed."""
    names, file = {}, None
    for language, text, quoted in blocks(page):
        if language == "console":
            for command, shown in re.findall(r"^\$ mewcheck (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                yield shown, printed_by(command)
        elif language == "diff":
            _edit(file, text)
        else:
            if saved := re.match(r"# ([\w/]+\.py)\n", text):
                file, code = Path(saved[1]), text[saved.end() :]
                assert not file.exists() or file.read_text() == code, f"{file} differs"
                file.write_text(code)
            with redirect_stdout(io.StringIO()) as out:
                exec(compile(text, page.name, "exec"), names)
            yield quoted, out.getvalue()
            if saved and file.name.startswith("test_"):
                subprocess.run([sys.executable, "-m", "pytest", "-q", file], check=True)


def stale_lines(page):
    """Each line that the page quotes and that was not printed, with the output in its place."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        sys.path.insert(0, folder)
        try:
            return [
                (line, printed)
                for shown, printed in _quotations(page)
                for line in shown.splitlines()
                if " ".join(line.split()).removesuffix("...") not in " ".join(printed.split()) + " "
            ]
        finally:
            sys.path.remove(folder)


if __name__ == "__main__":
    refresh, failed = "--refresh" in sys.argv, False
    for page in (Path(name).resolve() for name in sys.argv[1:] if name != "--refresh"):
        for line, printed in stale_lines(page):
            (nearest,) = difflib.get_close_matches(line, printed.splitlines() or [""], 1, 0)
            print(f"{page.name}\n-{line}\n+{nearest}")
            failed = not refresh
            if refresh:
                page.write_text(page.read_text().replace(f"\n{line}\n", f"\n{nearest}\n", 1))
    sys.exit(failed)
