"""What checkpoints and tasks cost, against git and as the project grows."""

import json
import random
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from measurement import BUILD, Result, in_turn, seconds
from project import Project

SMALL_TREE = 20_000
LARGE_TREE = 200_000
FILES_IN_DIRECTORY = 20


def git(project: Project, *arguments: str | Path) -> None:
    identity = ["-c", "user.name=Bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0"]
    subprocess.check_call(["/usr/bin/git", *identity, *arguments], stdout=subprocess.DEVNULL, **project.options)


def repository(scratch: Path, files: int) -> Project:
    """Files of about 2 KB of words, committed and packed as after a clone."""
    scratch.mkdir(exist_ok=True)
    project = Project(scratch)
    dice = random.Random(1)
    words = ["".join(dice.choices("abcdefghijklmnopqrstuvwxyz", k=dice.randint(2, 9))) for _ in range(2000)]
    lines = [" ".join(dice.choices(words, k=6)) + "\n" for _ in range(20_000)]
    for number in range(files):
        directory = project.folder / f"package{number // 1000}/module{number // FILES_IN_DIRECTORY}"
        directory.mkdir(parents=True, exist_ok=True)
        (directory / f"file{number}.c").write_text("".join(dice.choices(lines, k=dice.randint(5, 100))))
    git(project, "init", "-q")
    git(project, "-c", "core.bigFileThreshold=1", "add", "-A")
    git(project, "commit", "-qm", "files")
    git(project, "repack", "-qad", "--window=0")
    return project


def settled(action: Callable[[], object]) -> float:
    """Neither side is to wait for what the other has left unwritten."""
    subprocess.check_call(["sync"])
    return float(seconds(action))


def first_checkpoint(project: Project) -> float:
    project.run("checkpoints", "--clear", "--yes")
    return settled(lambda: project.run("checkpoint"))


def checkpoints(scratch: Path) -> Iterator[Result]:
    project = repository(scratch, SMALL_TREE)

    def start(enabled: str) -> Callable[[], float]:
        def measure() -> float:
            (scratch / ".airlock").mkdir(exist_ok=True)
            (scratch / ".airlock/settings.toml").write_text(f"checkpoints.enabled = {enabled}\n")
            return float(seconds(lambda: project.run("start", "--", "true")))

        return measure

    def git_add() -> float:
        shutil.rmtree(scratch / "empty", ignore_errors=True)
        git(project, "init", "-q", "--bare", scratch / "empty")
        return settled(lambda: git(project, "--git-dir", scratch / "empty", "--work-tree", ".", "add", "-A"))

    ours, peer = in_turn(15, start("true"), start("false"))
    yield Result("warm start with checkpoints, 20,000 files", "s", ours, 1.15, peer_name="without", peer=peer)
    ours, peer = in_turn(5, lambda: first_checkpoint(project), git_add)
    yield Result("first checkpoint", "s", ours, 1.0, peer_name="git add -A", peer=peer)


def task_creation(project: Project, name: str) -> float:
    """From the command until the copy is whole. The boot that follows is that of any start."""
    subprocess.check_call(["sync"])
    home = Path(project.options["env"]["HOME"])
    began = time.monotonic()
    with subprocess.Popen([project.program, "-q", "start", "--task", name, "--", "true"], stdin=subprocess.DEVNULL, **project.options) as airlock:
        while airlock.poll() is None and not any(home.glob(f".airlock/projects/*/tasks/{name}/git/origin.json")):
            time.sleep(0.005)
        taken = time.monotonic() - began
    if airlock.returncode != 0:
        raise RuntimeError("the task did not start")
    return taken


def tasks(scratch: Path) -> Iterator[Result]:
    project = repository(scratch, SMALL_TREE)
    project.run("start", "--", "true")
    numbers = iter(range(1000))

    def clone() -> float:
        return settled(lambda: git(project, "clone", "-q", ".", scratch / f"clone{next(numbers)}"))

    # Nothing is removed meanwhile, since a file system is slow to reuse what was just freed.
    ours, peer = in_turn(5, lambda: task_creation(project, f"task{next(numbers)}"), clone)
    yield Result("creating a task, 20,000 files", "s", ours, 1.5, peer_name="git clone", peer=peer)


def peak_megabytes(project: Project, store: Path) -> float:
    """Of the helper alone, which a jail would hide from wait4."""
    limits = {"max_checkpoints": 100, "max_store_bytes": 4 << 30, "max_file_bytes": 100 << 20}
    request = json.dumps({"action": "take", "work_tree": str(project.folder), "store": str(store), **limits})
    measure = "import resource, subprocess, sys; subprocess.check_call(sys.argv[1]); print(); print(resource.getrusage(-1).ru_maxrss)"
    reply, peak = subprocess.check_output(["python3", "-c", measure, BUILD / "libexec/airlock/airlock-snapshot"], input=request, text=True).split("\n")[:2]
    if json.loads(reply)["error"]:
        raise RuntimeError(reply)
    return int(peak) / 1024


def growth(scratch: Path) -> Iterator[Result]:
    large, small = repository(scratch / "large", LARGE_TREE), repository(scratch / "small", SMALL_TREE)
    numbers = iter(range(1000))
    measures: list[tuple[str, str, Callable[[Project], float]]] = [
        ("first checkpoint", "s", first_checkpoint),
        ("later checkpoint", "s", lambda project: seconds(lambda: project.run("checkpoint"))),
        ("first checkpoint's memory", "MB", lambda project: peak_megabytes(project, scratch / f"store{next(numbers)}")),
        ("later checkpoint's memory", "MB", lambda project: peak_megabytes(project, project.folder.parent / "store")),
    ]
    for name, unit, measure in measures:
        ours, peer = in_turn(3, lambda: measure(large), lambda: measure(small))
        yield Result(f"{name}, 200,000 files", unit, ours, LARGE_TREE / SMALL_TREE, peer_name="20,000 files", peer=peer)


def task_growth(scratch: Path) -> Iterator[Result]:
    large, small = repository(scratch / "large", LARGE_TREE), repository(scratch / "small", SMALL_TREE)
    numbers = iter(range(1000))

    def task(project: Project) -> Callable[[], float]:
        return lambda: task_creation(project, f"task{next(numbers)}")

    def copy(project: Project) -> Callable[[], float]:
        return lambda: settled(lambda: subprocess.check_call(["cp", "-a", project.folder, scratch / f"copy{next(numbers)}"]))

    ours, peer, copied, copied_small = in_turn(3, task(large), task(small), copy(large), copy(small))
    yield Result("creating a task, 200,000 files", "s", ours, LARGE_TREE / SMALL_TREE, peer_name="20,000 files", peer=peer)
    yield Result("cp -a, 200,000 files", "s", copied, None, peer_name="20,000 files", peer=copied_small)


BENCHMARKS = {"checkpoints": checkpoints, "tasks": tasks, "checkpoint-growth": growth, "task-growth": task_growth}
