"""Runs the linters over the checkout, or over the given paths. `./dev lint` starts it.

clang-tidy is slow, so a file that passed is checked again only once it, a header that it includes
or the configuration has changed.
"""

import argparse
import functools
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
BUILD = SOURCE / "build"
PASSED = Path(os.environ["AIRLOCK_DEV_CACHE"]) / "clang-tidy"
QMLLINT = "/usr/lib/qt6/bin/qmllint"
EVERYTHING = ["dev", ".ci", "app", "engine", "guest", "install.sh", "kernel", "linux", "macos", "qml", "resources", "schema", "tests"]


def files_under(paths: list[str]) -> list[Path]:
    roots = [Path(path) for path in paths]
    return sorted(file for root in roots for file in [root, *root.rglob("*")] if file.is_file())


def is_shell(file: Path) -> bool:
    return file.suffix == ".sh" or (not file.suffix and file.read_bytes().startswith(b"#!/usr/bin/env bash"))


def built(page: Path) -> Path:
    """A page knows the others only in the module that the build makes of them."""
    return page if page.parts[0] == "tests" else BUILD / "qml/Airlock" / page.name


def run(command: list[str], files: list[Path]) -> bool:
    print(f"==> {command[0]}: {len(files)} files", flush=True)
    return not files or subprocess.run([*command, *files], check=False).returncode == 0


@functools.cache
def digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


def inputs_of(output: str) -> list[Path]:
    """What the compiler read to make this object file, but for the system's headers."""
    name = os.path.relpath(BUILD / output, BUILD)
    listing = subprocess.check_output(["ninja", "-C", BUILD, "-t", "deps", name], text=True)
    files = {(BUILD / line.strip()).resolve() for line in listing.splitlines() if line.startswith(" ")}
    return sorted(file for file in files if file.is_relative_to(SOURCE) and file.suffix != ".moc")


def tidy(file: Path, output: str | None) -> bool:
    if output is None:
        print(f"{file}: no CMake target compiles this file")
        return False
    inputs = [SOURCE / ".clang-tidy", file.resolve(), *inputs_of(output)]
    key = os.environ.get("AIRLOCK_ROOT", "").encode() + b"".join(map(digest, inputs))
    stamp = PASSED / hashlib.sha256(key).hexdigest()
    if stamp.exists():
        return True
    result = subprocess.run(["clang-tidy", "--quiet", "-p", BUILD, file], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
        return False
    stamp.touch()
    return True


def tidy_all(files: list[Path]) -> bool:
    print(f"==> clang-tidy: {len(files)} files", flush=True)
    PASSED.mkdir(parents=True, exist_ok=True)
    commands = json.loads((BUILD / "compile_commands.json").read_text())
    outputs: dict[Path, str] = {Path(entry["file"]): entry["output"] for entry in commands}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda file: tidy(file, outputs.get(file.resolve())), files))
    return all(results)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev lint")
    parser.add_argument("--fix", action="store_true", help="apply clang-format first")
    parser.add_argument("paths", nargs="*", default=EVERYTHING)
    arguments = parser.parse_args()
    os.chdir(SOURCE)
    files = files_under(arguments.paths)
    cxx = [file for file in files if file.suffix in {".h", ".cpp", ".mm"}]
    python = [file for file in files if file.suffix == ".py" and file.parts[0] != "tests"]
    results = [
        run(["clang-format", *(["-i"] if arguments.fix else ["--dry-run", "--Werror"])], cxx),
        run(["shellcheck", "--external-sources"], [file for file in files if is_shell(file)]),
        run([QMLLINT, "--max-warnings", "0", "-I", str(BUILD / "qml")], [built(file) for file in files if file.suffix == ".qml"]),
        run(["mypy", "--strict", f"--cache-dir={BUILD / 'mypy'}"], python),
        tidy_all([file for file in cxx if file.suffix == ".cpp" and file.parts[0] != "macos"]),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
