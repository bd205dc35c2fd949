"""A project to boot, with a home of its own."""

import contextlib
import os
import pty
import select
import subprocess
import termios
import time

from measurement import BUILD

SMALL = 'cpus = 2\nmemory = "512 MB"\n'


class Project:
    def __init__(self, scratch, config="", name="project", image="builtin:base", size=SMALL, program=BUILD / "bin/airlock"):
        self.folder = scratch / name
        self.folder.mkdir()
        (scratch / ".airlock.toml").write_text('[network.hosts]\n"mock.test" = "127.0.0.1"\n')
        (self.folder / "airlock.toml").write_text(f'[vm]\nimage = "{image}"\n{size}{config}')
        self.program = program
        environment = {"HOME": str(scratch), "DOCKER_HOST": f"unix://{scratch}/none", "TERM": "xterm", "LC_ALL": "C.UTF-8"}
        self.options = {"cwd": self.folder, "text": True, "env": environment}

    def run(self, *arguments):
        return subprocess.check_output([self.program, "-q", *arguments], stdin=subprocess.DEVNULL, **self.options)

    def service(self):
        """The process id of the running sandbox's service."""
        return int((self.folder / ".airlock/sandbox/lock").read_text())

    @contextlib.contextmanager
    def running(self, *arguments):
        """By default a sandbox. It is up once it prints a line, and ends when its input does."""
        command = [self.program, "-q", *(arguments or ["start", "--", "sh", "-c", "echo up; exec cat"])]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self.options) as airlock:
            if airlock.stdout.readline() != "up\n":
                raise RuntimeError("the sandbox did not start")
            yield airlock

    @contextlib.contextmanager
    def terminal(self, *arguments):
        near, far = pty.openpty()
        termios.tcsetwinsize(far, (40, 120))
        with subprocess.Popen([self.program, "-q", *arguments], stdin=far, stdout=far, stderr=far, **self.options) as airlock:
            os.close(far)
            try:
                yield Terminal(near, airlock.pid)
            finally:
                airlock.terminate()
                while airlock.poll() is None:
                    with contextlib.suppress(OSError):
                        Terminal(near, 0).drain(0.1)
                os.close(near)


class Terminal:
    def __init__(self, descriptor, pid):
        self.descriptor = descriptor
        self.pid = pid

    def drain(self, seconds):
        end = time.monotonic() + seconds
        while select.select([self.descriptor], [], [], max(end - time.monotonic(), 0))[0]:
            os.read(self.descriptor, 1 << 16)

    def milliseconds(self, keys, answer):
        """From typing `keys` until `answer` appears."""
        start = time.monotonic()
        os.write(self.descriptor, keys)
        shown = b""
        while answer not in shown:
            if not select.select([self.descriptor], [], [], 60)[0]:
                raise RuntimeError(f"no {answer} in {shown[-2000:]}")
            shown += os.read(self.descriptor, 1 << 16)
        return (time.monotonic() - start) * 1000
