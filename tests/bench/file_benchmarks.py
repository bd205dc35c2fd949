"""Pulling images, and the shared project folder."""

import os
import subprocess
import tempfile

from images import DEBIAN, archive, debian_in_parts
from measurement import BUILD, Result, in_turn, seconds
from project import Project
from servers import free_port, serving


def pull(scratch):
    port = free_port()
    (scratch / "registry.yml").write_text(
        f"version: 0.1\nlog: {{level: error, accesslog: {{disabled: true}}}}\n"
        f"storage: {{filesystem: {{rootdirectory: {scratch}/storage}}}}\nhttp: {{addr: '127.0.0.1:{port}', secret: none}}\n")
    peaks = {}

    def tool(home, *command):
        return subprocess.check_output(command, env={"HOME": str(home), "PATH": os.environ["PATH"]}, stderr=subprocess.DEVNULL)

    def cold(action):
        with tempfile.TemporaryDirectory(dir=scratch) as home:
            os.sync()
            return seconds(lambda: action(home))

    def ours(home, name):
        peaks.setdefault(name, []).append(float(tool(home, BUILD / "tests/bench/pull_bench", f"127.0.0.1:{port}/{name}")))

    def theirs(home, name):
        tool(home, "skopeo", "copy", "-q", "--src-tls-verify=false", f"docker://127.0.0.1:{port}/{name}", f"oci:{home}/oci:1")
        tool(home, "umoci", "unpack", "--rootless", "--image", f"{home}/oci:1", f"{home}/bundle")

    with serving(["docker-registry", "serve", scratch / "registry.yml"], port, stderr=subprocess.DEVNULL):
        fifths = debian_in_parts(5)
        for name, tars in {"one": debian_in_parts(1), "five": fifths, "fifth": fifths[:1]}.items():
            tool(scratch, "skopeo", "copy", "-q", "--dest-tls-verify=false", archive(scratch / "image.tar", tars, gzip=True), f"docker://127.0.0.1:{port}/{name}")
        for name, title in {"one": "one layer", "five": "five layers"}.items():
            own, peer = in_turn(3, *(lambda side=side: cold(lambda home: side(home, name)) for side in (ours, theirs)))
            yield Result(f"cold pull, {title}", "s", own, 0.5, peer_name="skopeo and umoci", peer=peer)
        in_turn(2, lambda: cold(lambda home: ours(home, "fifth")))
    yield Result("peak memory of a pull", "MB", peaks["one"], 1.5, peer_name="a fifth of the layer", peer=peaks["fifth"])


def git(scratch):
    project = Project(scratch, image=archive(scratch / "debian.tar", [DEBIAN.read_bytes()]), size='cpus = 2\nmemory = "2 GB"\n')
    tree = project.folder / "tree"
    for number in range(20000):
        file = tree / str(number // 50) / f"{number}.txt"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(str(number % 50))
    script = "git init -q; git add .; git -c user.name=t -c user.email=t@mock.test commit -qm all; tar -cf ../tree.tar ."
    subprocess.run(["sh", "-ec", script], cwd=tree, env={"HOME": str(scratch), "PATH": os.environ["PATH"]}, check=True)

    def status(folder):
        return lambda: seconds(lambda: project.run("exec", "git", "-C", folder, "status", "--short"))

    with project.running():
        project.run("exec", "sh", "-ec", "mkdir /airlock/disk/tree; tar -xf tree.tar --no-same-owner -C /airlock/disk/tree")
        ours, peer = in_turn(5, status("tree"), status("/airlock/disk/tree"))
    yield Result("git status, 20,000 files", "s", ours, 3, peer_name="on the guest's disk", peer=peer)


BENCHMARKS = {"pull": pull, "git": git}
