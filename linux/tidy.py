"""clang-tidy, made bearable.

A file that passed is checked again only once it, a header that it includes or the configuration has changed.
Nearly all of a check goes to Qt's and KJ's headers, so the files of a folder are checked as one where their
private names allow it. A batch that fails is halved, so only a file on its own is ever reported.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
BUILD = SOURCE / "build"
PASSED = Path(os.environ["AIRLOCK_DEV_CACHE"]) / "clang-tidy"
BATCH_FILES = 12
DECLARED = re.compile(r"^(?:struct|class|enum class|enum) (\w+)|^\w[^(={\n]*?[ *&](\w+) ?[(={[]", re.MULTILINE)


@dataclass
class Unit:
    file: Path
    flags: list[str]
    stamp: Path

    @functools.cached_property
    def names(self) -> set[str]:
        return {kind or other for kind, other in DECLARED.findall(self.file.read_text())} - {"airlock", "fs", "main"}


@functools.cache
def digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@functools.cache
def listings() -> dict[str, str]:
    """By object file: ninja's list of what the compiler read."""
    text = subprocess.check_output(["ninja", "-C", BUILD, "-t", "deps"], text=True)
    return {entry.partition(": ")[0]: entry for entry in text.split("\n\n")}


@functools.cache
def inputs_of(output: str) -> list[Path]:
    """What the compiler read to make this object file, but for the system's headers."""
    listing = listings()[os.path.relpath(BUILD / output, BUILD)]
    lines = [line.strip() for line in listing.splitlines() if line.startswith(" ") and "/usr/" not in line]
    files = set(map(resolved, lines))
    return sorted(file for file in files if file.is_relative_to(SOURCE) and file.suffix not in {".moc", ".cxx"})


@functools.cache
def resolved(name: str) -> Path:
    return (BUILD / name).resolve()


def unit_for(file: Path, entry: dict[str, str]) -> Unit:
    inputs = [SOURCE / ".clang-tidy", file, *inputs_of(entry["output"])]
    key = os.environ.get("AIRLOCK_ROOT", "").encode() + b"".join(map(digest, inputs))
    words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
    flags = [word for word in words if word.startswith(("-D", "-I", "-isystem", "-std", "-fPI"))]
    return Unit(file, flags, PASSED / hashlib.sha256(key).hexdigest())


def batches_of(units: list[Unit]) -> list[list[Unit]]:
    batches: list[list[Unit]] = []
    for unit in units:
        for batch in batches:
            fits = len(batch) < BATCH_FILES and batch[0].file.parent == unit.file.parent
            if fits and all(unit.names.isdisjoint(other.names) for other in batch):
                batch.append(unit)
                break
        else:
            batches.append([unit])
    return batches


def check(batch: list[Unit]) -> bool:
    flags = dict.fromkeys(flag for unit in batch for flag in unit.flags)
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as whole:
        for number, unit in enumerate(batch):
            print(f'#undef main\n#define main main{number}\n#include "{unit.file}"', file=whole, flush=True)
        command = ["clang-tidy", "--quiet", f"--config-file={SOURCE / '.clang-tidy'}", whole.name, "--", *flags]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode == 0:
        for unit in batch:
            unit.stamp.touch()
        return True
    if len(batch) == 1:
        print(result.stdout or result.stderr, flush=True)
        return False
    return all([check(batch[: len(batch) // 2]), check(batch[len(batch) // 2 :])])


def compile_commands() -> dict[Path, dict[str, str]]:
    """By source file. The files of a unity build share one."""
    entries: dict[Path, dict[str, str]] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        file = Path(entry["file"])
        parts = re.findall(r'#include "(.*)"', file.read_text()) if file.parent.name == "Unity" else [file]
        entries |= {Path(part): entry for part in parts}
    return entries


def tidy_all(files: list[Path]) -> bool:
    PASSED.mkdir(parents=True, exist_ok=True)
    entries = compile_commands()
    strays = [file for file in files if file.resolve() not in entries]
    for file in strays:
        print(f"{file}: no CMake target compiles this file")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        units = [unit_for(file.resolve(), entries[file.resolve()]) for file in files if file not in strays]
        batches = batches_of([unit for unit in units if not unit.stamp.exists()])
        print(f"==> clang-tidy: {len(files)} files, {sum(map(len, batches))} of them changed, in {len(batches)} batches", flush=True)
        return all(list(pool.map(check, batches))) and not strays
