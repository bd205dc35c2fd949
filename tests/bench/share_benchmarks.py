"""Work in the shared project, beside the same work on the guest's disk."""

import base64
import json
import os
import shutil
import subprocess
import time
from pathlib import Path

from images import DEBIAN, archive
from measurement import BUILD, Result, in_turn, memory_megabytes, seconds
from project import Project
from servers import free_port, nginx

DISK = "/airlock/disk"
PEER = "on the guest's disk"


def debian_project(scratch):
    return Project(scratch, image=archive(scratch / "debian.tar", [DEBIAN.read_bytes()]), size='cpus = 2\nmemory = "2 GB"\n')


def fill(folder, count, per_directory=50):
    for number in range(count):
        if number % per_directory == 0:
            (directory := folder / str(number // per_directory)).mkdir(parents=True)
        (directory / f"{number}.txt").write_text(str(number % 50))


def on_host(folder, script):
    subprocess.run(["sh", "-ec", script], cwd=folder, env={"HOME": str(folder.parent), "PATH": os.environ["PATH"]}, check=True)


def timed(project, script):
    return seconds(lambda: project.run("exec", "sh", "-ec", script))


def git(scratch):
    project = debian_project(scratch)
    fill(project.folder / "tree", 20000)
    on_host(project.folder / "tree", "git init -q; git add .; git -c user.name=t -c user.email=t@mock.test commit -qm all; tar -cf ../tree.tar .")

    def status(folder):
        return lambda: seconds(lambda: project.run("exec", "git", "-C", folder, "status", "--short"))

    with project.running():
        project.run("exec", "sh", "-ec", f"mkdir {DISK}/tree; tar -xf tree.tar --no-same-owner -C {DISK}/tree")
        ours, peer = in_turn(7, status("tree"), status(f"{DISK}/tree"))
    yield Result("git status, 20,000 files", "s", ours, 1.5, peer_name=PEER, peer=peer)


def unpack(scratch, project=None, tools=""):
    project = project or debian_project(scratch)
    fill(scratch / "tree", 2000)
    on_host(project.folder, "git init -q; tar -cf tree.tar -C .. tree")

    def both(folder):
        return lambda: (timed(project, f"tar -xf tree.tar -C {folder}"), timed(project, f"rm -rf {folder}/tree"))

    with project.running():
        ours, peer = in_turn(7, both("."), both(DISK))
    for index, name in enumerate(["unpack 2,000 files", "rm -rf of those"]):
        yield Result(name + tools, "s", [each[index] for each in ours], 4, peer_name=PEER, peer=[each[index] for each in peer])


def unpack_with_busybox(scratch):
    """Its tar names each file by its whole path in every call, where GNU's uses a descriptor."""
    return unpack(scratch, Project(scratch), ", with BusyBox")


def npm(scratch):
    """Vite, Express and what they need. npm itself is the tool, and runs from the guest's disk on both sides."""
    fixture = BUILD / "fixtures/web"
    project = debian_project(scratch)
    port = free_port()
    manifest, lock = (json.loads((fixture / name).read_text()) for name in ("package.json", "package-lock.json"))
    del manifest["dependencies"]["npm"], lock["packages"][""]["dependencies"]["npm"]
    lock["packages"] = {path: entry for path, entry in lock["packages"].items() if path.split("/")[1:2] != ["npm"]}
    (scratch / "registry").mkdir()
    for entry in lock["packages"].values():
        if "integrity" in entry:
            digest = base64.b64decode(entry["integrity"].removeprefix("sha512-")).hex()
            entry["resolved"] = f"http://mock.test:{port}/{digest}.tgz"
            tarball = fixture / "cache/_cacache/content-v2/sha512" / digest[:2] / digest[2:4] / digest[4:]
            if tarball.exists():  # not those for other platforms
                shutil.copy(tarball, scratch / f"registry/{digest}.tgz")
    (app := project.folder / "app").mkdir()
    (app / "package.json").write_text(json.dumps(manifest))
    (app / "package-lock.json").write_text(json.dumps(lock))
    on_host(project.folder, f"git init -q; tar -cf npm.tar -C {fixture}/node_modules npm")

    def install(folder):
        project.run("exec", "rm", "-rf", f"{folder}/node_modules", "/tmp/npm-cache")
        options = "--cache /tmp/npm-cache --no-audit --no-fund --no-update-notifier --loglevel error"
        return timed(project, f"cd {folder}; node {DISK}/npm/bin/npm-cli.js ci {options}")

    with nginx(scratch / "nginx", port, f"server {{ listen 127.0.0.1:{port}; root {scratch}/registry; }}"), project.running():
        project.run("exec", "sh", "-ec", f"tar -xf npm.tar -C {DISK}; cp -r app {DISK}")
        ours, peer = in_turn(3, lambda: install("app"), lambda: install(f"{DISK}/app"))
    yield Result("npm ci", "s", ours, 2, peer_name=PEER, peer=peer)


def events(scratch):
    """Both sides are programs that are running already, and both answer through `airlock exec`."""
    project = debian_project(scratch)
    watch = "exec 3>&1; inotifywait -m -e moved_to --format %f . 2>&1 >&3 | sed -un s/^Watches.*/up/p & cat >/dev/null"

    with project.running(), project.running("exec", "sh", "-c", watch) as watcher, project.running("exec", "sh", "-c", "echo up; exec cat") as cat:
        def save():
            (project.folder / "draft").write_text("text")
            (project.folder / "draft").rename(project.folder / "file")
            assert watcher.stdout.readline() == "file\n"

        def echo():
            print("line", file=cat.stdin, flush=True)
            assert cat.stdout.readline() == "line\n"

        ours, peer = in_turn(100, *(lambda side=side: time.sleep(0.05) or seconds(side) * 1000 for side in (save, echo)))
    yield Result("a save on the host to the guest's event", "ms", ours, 3, peer_name="a round trip through cat", peer=peer)


def descendants(pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        for child in (task / "children").read_text().split():
            yield child
            yield from descendants(child)


def watching(scratch):
    project = debian_project(scratch)
    fill(project.folder / "tree", 200_000, per_directory=10)

    with project.running() as airlock:
        guards = [pid for pid in descendants(airlock.pid) if Path(f"/proc/{pid}/comm").read_text() == "airlock-guard\n"]

        def memory():
            """The kernel's share of a watch is about 1 KB, which includes the directory's inode."""
            infos = [info.read_text() for pid in guards for info in Path(f"/proc/{pid}/fdinfo").iterdir()]
            watches = sum(info.count("inotify wd:") for info in infos)
            return watches, sum(memory_megabytes(pid, "VmHWM") for pid in [project.service(), *guards]) + watches / 1024

        before = memory()[1]
        project.run("exec", "sh", "-c", "find tree -maxdepth 1 -printf %s >/dev/null")
        for file in (project.folder / "tree").glob("*/*"):
            file.touch()
        watches, after = memory()
    assert watches > 20_000, watches
    yield Result("memory for watching 200,000 files", "MB", [after - before], 50)


BENCHMARKS = {"git": git, "unpack": unpack, "unpack-busybox": unpack_with_busybox, "npm": npm, "events": events, "watching": watching}
