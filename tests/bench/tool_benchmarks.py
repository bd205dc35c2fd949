"""Tools from a loopback npm registry: the first install, and what a cached one adds to a start."""

import base64
import contextlib
import hashlib
import json
import os
import platform
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from images import DEBIAN, tar_of
from measurement import BUILD, Result, in_turn, seconds
from project import Project
from sandbox_benchmarks import starting
from servers import free_port, nginx

CPU = {"x86_64": "x64", "aarch64": "arm64"}[platform.machine()]


class Registry:
    """Files for nginx to serve."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"

    def publish(self, name: str, files: dict[str, bytes], **fields: object) -> None:
        manifest = {"name": name, "version": "1.0.0", **fields}
        files = {**files, "package.json": json.dumps(manifest).encode()}
        tarball = subprocess.check_output(["gzip", "-1"], input=tar_of({f"package/{path}": data for path, data in files.items()}))
        integrity = "sha512-" + base64.b64encode(hashlib.sha512(tarball).digest()).decode()
        manifest["dist"] = {"tarball": f"{self.url}{name}/package.tgz", "integrity": integrity}
        folder = self.folder / name
        folder.mkdir(parents=True)
        (folder / "package.tgz").write_bytes(tarball)
        (folder / "all").write_text(json.dumps({"name": name, "dist-tags": {"latest": "1.0.0"}, "versions": {"1.0.0": manifest}}))
        for version in ("latest", "1.0.0"):
            (folder / version).write_text(json.dumps(manifest))

    def publish_native(self, name: str, megabytes: int) -> None:
        """Laid out as the native agents are: a launcher, and one large program in a package for the platform."""
        with DEBIAN.open("rb") as filler:
            part = filler.read(min(megabytes, 50) << 20)
        build = f"{name}-linux-{CPU}"
        self.publish(build, {name: Path("/bin/true").read_bytes() + part * max(1, megabytes // 50)}, os=["linux"], cpu=[CPU])
        self.publish(name, {"cli.js": b"#!/usr/bin/env node\n"}, bin={name: "cli.js"}, optionalDependencies={build: "1.0.0"})

    def publish_script(self, name: str, dependencies: int) -> None:
        libraries = {f"{name}-library{number}": "^1.0.0" for number in range(dependencies)}
        for library in libraries:
            self.publish(library, {f"lib/{number}.js": f"exports.{number} = '{library}'\n".encode() * 100 for number in range(20)})
        self.publish(name, {"cli.js": b"#!/usr/bin/env node\n"}, bin={name: "cli.js"}, dependencies=libraries)

    def serving(self) -> contextlib.AbstractContextManager[object]:
        site = f"server {{ listen 127.0.0.1:{self.port}; root {self.folder}; default_type application/json; try_files $uri $uri/all =404; }}"
        return nginx(self.folder.with_name("nginx"), self.port, site)


def tool_install(scratch: Path) -> Iterator[Result]:
    registry = Registry(scratch / "registry")
    registry.publish_native("large", 300)
    registry.publish_native("small", 30)
    registry.publish_script("script", 100)
    peaks: dict[str, list[float]] = {}

    def install(command: Callable[[str], list[str]], note: Callable[[str], None] = lambda output: None) -> float:
        with tempfile.TemporaryDirectory(dir=scratch) as home:
            variables = {"HOME": home, "PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8", "NPM_CONFIG_REGISTRY": registry.url}
            os.sync()
            return seconds(lambda: note(subprocess.check_output(command(home), env=variables, cwd=home, text=True)))

    def ours(name: str) -> Callable[[], float]:
        return lambda: install(lambda home: [str(BUILD / "tests/bench/tool_bench"), name],
                               lambda output: peaks.setdefault(name, []).append(float(output.split()[0])))

    def theirs(name: str) -> Callable[[], float]:
        options = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"]
        return lambda: install(lambda home: ["npm", "install", "-g", f"--prefix={home}/global", *options, name])

    with registry.serving():
        for name, title in {"large": "a native tool of 300 MB", "script": "a tool with 100 dependencies"}.items():
            own, peer = in_turn(3, ours(name), theirs(name))
            yield Result(f"cold install, {title}", "s", own, 1.0, peer_name="npm install -g", peer=peer)
        in_turn(2, ours("small"))
    yield Result("peak memory of an install", "MB", peaks["large"], 1.25, peer_name="a tenth of the package", peer=peaks["small"])


def tool_start(scratch: Path) -> Iterator[Result]:
    registry = Registry(scratch / "registry")
    registry.publish_native("large", 300)
    (scratch / ".npmrc").write_text(f"registry={registry.url}\n")
    plain = Project(scratch, name="plain")
    equipped = Project(scratch, '[tools.large]\nnpm = "large"\n')
    with registry.serving():
        equipped.run("start", "--", "large")
    own, peer = in_turn(11, starting(equipped), starting(plain))
    yield Result("start -- true with a cached tool", "s", own, 1.10, peer_name="without", peer=peer)


BENCHMARKS = {"tool-install": tool_install, "tool-start": tool_start}
