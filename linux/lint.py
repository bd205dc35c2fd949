"""Runs the linters over the checkout, or over the given paths. `./dev lint` starts it."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from tidy import BUILD, SOURCE, tidy_all

QMLLINT = "/usr/lib/qt6/bin/qmllint"
EVERYTHING = ["dev", ".ci", "app", "engine", "guest", "install.sh", "kernel", "linux", "macos", "packs", "qml", "resources", "schema", "tests"]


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
