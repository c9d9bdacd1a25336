# SPDX-License-Identifier: GPL-3.0-or-later
"""tools/lint calls this to run clang-tidy, or the compiler's parser, on C++ files.

In a unity build folder a batch stands for the files that it includes.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

CLANG_TIDY = [
    "clang-tidy-19",
    "--quiet",
    f"--config-file={Path(__file__).resolve().parent.parent / '.clang-tidy'}",
    "--extra-arg=-Wno-unknown-warning-option",
    "--extra-arg=-fno-caret-diagnostics",
]


@dataclass
class Unit:
    """A unit is one run of the compiler.

    Its flags start with the compiler's name, and leave out the input and the output. Its sources
    are the files that a unity batch includes, or else the file itself.
    """

    directory: str
    flags: list[str]
    file: Path
    sources: list[Path]

    def entry_for(self, file: Path) -> dict[str, object]:
        """Gives an entry of compile_commands.json that compiles `file` with these flags."""
        beside = {f"-iquote{source.parent}" for source in self.sources}
        arguments = [*self.flags, *beside, str(file)]
        return {"directory": self.directory, "file": str(file), "arguments": arguments}


def read_units(build: Path) -> list[Unit]:
    units = []
    for entry in json.loads((build / "compile_commands.json").read_text("utf-8")):
        words = shlex.split(entry["command"])
        file = Path(entry["file"]).resolve()
        sources = [file]
        if file.parent.name == "Unity":
            included = re.findall(r'^#include "(.+)"', file.read_text("utf-8"), re.MULTILINE)
            sources = [Path(name).resolve() for name in included]
        units.append(Unit(entry["directory"], words[: words.index("-o")], file, sources))
    return units


def batches_of(units: list[Unit], files: set[Path]) -> list[Unit]:
    """Gives the batches that hold the files, the longest first so that the cores end together."""
    batches = [unit for unit in units if len(unit.sources) > 1 and files & set(unit.sources)]
    return sorted(batches, key=lambda batch: -len(batch.sources))


def run_all(commands: list[list[str]], folder: Path, rewrite: Callable[[str], str] = str) -> bool:
    def run(command: list[str]) -> bool:
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        print(rewrite(done.stdout.decode(errors="replace")), end="", flush=True)
        return done.returncode == 0

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return all(list(pool.map(run, commands)))


def join(batch: Unit, file: Path) -> list[str]:
    """Writes the sources end to end, and gives the origin of each line as FILE:LINE.

    Including them would hide some findings, since clang takes an included file for a header.
    """
    lines = [
        (f"{source}:{number}", line)
        for source in batch.sources
        for number, line in enumerate(source.read_bytes().splitlines(), start=1)
    ]
    file.write_bytes(b"".join(line + b"\n" for _, line in lines))
    return [origin for origin, _ in lines]


def tidy(build: Path, files: set[Path], in_batches: bool) -> bool:
    units = read_units(build)
    batches = batches_of(units, files) if in_batches else []
    alone = sorted(files.difference(*(batch.sources for batch in batches)))
    with tempfile.TemporaryDirectory() as folder:
        joined = {Path(folder, f"batch-{i}.cc"): batch for i, batch in enumerate(batches)}
        origins = [join(batch, file) for file, batch in joined.items()]
        # A file has its batch's flags. For one of no target, clang-tidy takes a neighbor's.
        inputs = {source: unit for unit in units for source in unit.sources} | joined
        database = [unit.entry_for(file) for file, unit in inputs.items()]
        Path(folder, "compile_commands.json").write_text(json.dumps(database))

        def with_origins(text: str) -> str:
            place = re.escape(folder) + r"/batch-(\d+)\.cc:(\d+)"
            text = re.sub(place, lambda found: origins[int(found[1])][int(found[2]) - 1], text)
            # The line numbers beside quoted code count in the joined file, so they are dropped.
            return re.sub(r"(?m)^ *\d* \|", "    |", text)

        commands = [[*CLANG_TIDY, "-p", folder, str(file)] for file in [*joined, *alone]]
        return run_all(commands, build, with_origins)


def parse_batches(build: Path, files: set[Path]) -> bool:
    batches = batches_of(read_units(build), files)
    return run_all([[*batch.flags, "-fsyntax-only", str(batch.file)] for batch in batches], build)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["tidy-files", "tidy-batches", "parse-batches"])
    parser.add_argument("build", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    if not (arguments.build / "compile_commands.json").is_file():
        parser.error(f"{arguments.build} is not configured: run `cmake -B build -G Ninja`")
    files = {file.resolve() for file in arguments.files}
    if arguments.check == "parse-batches":
        return 0 if parse_batches(arguments.build, files) else 1
    return 0 if tidy(arguments.build, files, arguments.check == "tidy-batches") else 1


if __name__ == "__main__":
    sys.exit(main())
