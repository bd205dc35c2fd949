"""Packs from a loopback apt mirror: what they add to a start, and what a second project saves."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from images import archive, tar_of
from measurement import BUILD, Result, in_turn
from project import Project
from sandbox_benchmarks import starting
from servers import free_port, nginx

ROUNDS = 3


def packs(scratch: Path) -> Iterator[Result]:
    sources = tar_of({"etc/apt/sources.list": b"deb [trusted=yes] http://mirror.debian.org/ ./\n"})
    image = archive(scratch / "slim.tar", [(BUILD / "fixtures/slim.tar").read_bytes(), sources])
    config = '[packs]\ndebian = { version = "1" }\ngit = { version = "1" }\n'
    plain = Project(scratch, name="plain", image=image)
    pairs = [[Project(scratch, config, f"{name}{number}", image) for name in ("first", "second")] for number in range(ROUNDS)]
    port = free_port()
    (scratch / ".airlock.toml").write_text(f'[network.hosts]\n"*" = "127.0.0.1:{port}"\n')
    firsts, seconds = [], []
    with nginx(scratch / "nginx", port, f"server {{ listen 127.0.0.1:{port}; log_not_found off; root {BUILD}/fixtures/mirror-debian/$host; }}"):
        for first, second in pairs:
            shutil.rmtree(scratch / ".cache", ignore_errors=True)
            plain.run("start", "--", "true")  # so that the image's import counts for neither
            firsts.append(starting(first)())
            seconds.append(starting(second)())
    yield Result("a second project's first start with the pack git", "s", seconds, 0.25, peer_name="the first project's", peer=firsts)
    second.run("start", "--", "git", "--version")
    os.sync()
    own, peer = in_turn(11, starting(second), starting(plain))
    yield Result("start -- true with packs installed", "s", own, 1.10, peer_name="without", peer=peer)


BENCHMARKS = {"packs": packs}
