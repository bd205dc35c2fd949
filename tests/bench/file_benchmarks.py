"""Pulling images, and protecting the project."""

import os
import subprocess
import tempfile

from images import archive, debian_in_parts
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


def protection(scratch):
    """Against protect.enabled = false, under which the guard still checks each name."""
    off = "[protect]\nenabled = false\n"
    projects = [Project(scratch, config, name) for name, config in (("on", ""), ("off", off))]

    def fill(folder, count):
        for number in range(count):
            if number % 50 == 0:
                (directory := folder / str(number // 2500) / str(number // 50)).mkdir(parents=True)
            (directory / f"{number}.txt").write_text(str(number % 50))

    def on_host(folder, script):
        subprocess.run(["sh", "-ec", script], cwd=folder, env={"HOME": str(scratch), "PATH": os.environ["PATH"]}, check=True)

    def unpack(project):
        on_host(project.folder, "rm -rf tree")
        return seconds(lambda: project.run("exec", "tar", "-xf", "tree.tar"))

    fill(scratch / "tree", 2000)
    for project in projects:
        on_host(project.folder, "git init -q; tar -cf tree.tar -C .. tree")
    with projects[0].running(), projects[1].running():
        ours, peer = in_turn(7, *(lambda project=project: unpack(project) for project in projects))
    yield Result("unpack 2,000 files, protected", "s", ours, 1.15, peer_name="unprotected", peer=peer)

    large = projects[0]
    fill(large.folder / "large", 200_000)
    on_host(large.folder, "git add large; git -c user.name=t -c user.email=t@mock.test -c gc.auto=0 commit -qm all; sync")

    def start(config):
        (large.folder / "airlock.local.toml").write_text(config)
        return seconds(lambda: large.run("start", "--", "true"))

    ours, peer = in_turn(7, lambda: start(""), lambda: start(off))
    yield Result("start with 200,000 files, protected", "s", ours, 1.10, peer_name="unprotected", peer=peer)


BENCHMARKS = {"pull": pull, "protection": protection}
