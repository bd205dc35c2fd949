"""What the service costs, against the released build that had none, and what attaching and listing take."""

import contextlib
import json
import statistics
import subprocess
import time

from measurement import BUILD, Result, in_turn, memory_megabytes, seconds
from project import Project
from sandbox_benchmarks import booting, floor_command, starting

RELEASED = BUILD / "fixtures/released/bin/airlock"


def released_project(scratch, project):
    """It is told what this build has found out, since it would try a KVM that cannot run a guest."""
    accel = json.loads(project.run("doctor", "--boot", "--json"))["accel"]
    (scratch / "released").mkdir()
    return Project(scratch / "released", f'accel = "{accel}"\n', program=RELEASED)


def echo(project):
    def measure():
        with project.terminal("start", "--", "sh", "-c", "stty raw -echo; echo up; cat") as terminal:
            terminal.milliseconds(b"", b"up")
            return statistics.median(time.sleep(0.01) or terminal.milliseconds(b"x", b"x") for _ in range(300))

    return measure


def released(scratch):
    project = Project(scratch)
    earlier = released_project(scratch, project)
    ours, peer = in_turn(21, starting(project), starting(earlier))
    yield Result("start -- true", "s", ours, 1.05, peer_name="the released build", peer=peer)
    ours, peer = in_turn(5, echo(project), echo(earlier))
    yield Result("keystroke echo", "ms", ours, 1.2, peer_name="the released build", peer=peer)


@contextlib.contextmanager
def detached(project):
    project.run("start", "--detach", "--", "sh", "-c", "echo up; exec cat")
    try:
        yield
    finally:
        project.run("stop")


def attach(scratch):
    project = Project(scratch)
    command = floor_command(project)

    def first_output():
        began = time.monotonic()
        with subprocess.Popen([project.program, "-q", "attach"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, **project.options) as client:
            line = client.stdout.readline()
            taken = time.monotonic() - began
            client.terminate()
        if line != "up\n":
            raise RuntimeError("attach did not show the output")
        return taken

    with detached(project):
        ours, peer = in_turn(7, first_output, booting(command))
        yield Result("attach to first output", "s", ours, 0.1, peer_name="the floor", peer=peer)
        samples = [time.sleep(2) or memory_megabytes(project.service()) for _ in range(3)]
    yield Result("idle service, resident", "MB", samples, 40)


def listing(scratch):
    """One sandbox in each list is real and runs. The other 99 are stopped copies of its entry and its state."""
    projects = []
    for count in (100, 1):
        (scratch / str(count)).mkdir()
        projects.append(Project(scratch / str(count)))
    with detached(projects[0]), detached(projects[1]):
        entries = scratch / "100/.airlock/sandboxes"
        entry = json.loads((entries / "project.json").read_text())
        for number in range(99):
            folder = scratch / f"100/copy{number}"
            folder.mkdir()
            subprocess.check_call(["cp", "-a", "--sparse=always", projects[0].folder / ".airlock", folder])
            (entries / f"copy{number}.json").write_text(json.dumps({**entry, "project": str(folder), "id": f"0-{number}"}))
        if len(json.loads(projects[0].run("ls", "--json"))) != 100:
            raise RuntimeError("not all sandboxes are listed")
        ours, peer = in_turn(21, *(lambda project=project: seconds(lambda: project.run("ls")) * 1000 for project in projects))
    yield Result("ls of 100 sandboxes", "ms", ours, 3, peer_name="of one", peer=peer)


BENCHMARKS = {"released": released, "attach": attach, "ls": listing}
