"""The benchmarks that boot a VM."""

import contextlib
import json
import re
import shutil
import subprocess
import time
from pathlib import Path

from measurement import BUILD, Result, in_turn, memory_megabytes, seconds
from servers import free_port, nginx, sparse_file


class Project:
    def __init__(self, scratch, config="", program=BUILD / "bin/airlock"):
        self.folder = scratch / "project"
        self.folder.mkdir()
        (self.folder / "airlock.toml").write_text(f'[vm]\nimage = "builtin:base"\ncpus = 2\nmemory = "512 MB"\n{config}')
        self.program = program
        self.options = {"cwd": self.folder, "text": True, "env": {"HOME": str(scratch), "DOCKER_HOST": f"unix://{scratch}/none"}}

    def run(self, *arguments):
        return subprocess.check_output([self.program, "-q", *arguments], stdin=subprocess.DEVNULL, **self.options)

    @contextlib.contextmanager
    def running(self):
        command = [self.program, "-q", "start", "--", "sh", "-c", "echo up; exec cat"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self.options) as airlock:
            if airlock.stdout.readline() != "up\n":
                raise RuntimeError("the sandbox did not start")
            yield airlock


def floor_command(project):
    """The same QEMU and kernel, booting to an init that does nothing."""
    host = json.loads(project.run("doctor", "--json"))
    options = "console=ttyS0 quiet panic=-1 reboot=t"
    cpu = ["-accel", "kvm", "-cpu", "host"]
    if host["accel"] == "emulated":
        cpu = ["-accel", "tcg,thread=multi", "-cpu", "max"]
        rate = re.search(r"tsc_early_khz=\d+", project.run("start", "--", "cat", "/proc/cmdline")).group()
        options += f" {rate} tsc=reliable no_timer_check"  # without these the boot often hangs
    return [host["qemu"], "-M", "microvm,rtc=on", *cpu, "-smp", "2", "-m", "512", "-nodefaults", "-no-user-config",
            "-no-reboot", "-display", "none", "-serial", "stdio", "-kernel", host["kernel"],
            "-initrd", BUILD / "tests/bench/floor.cpio", "-append", options]


def start(scratch):
    project = Project(scratch)
    command = floor_command(project)

    def floor():
        if b"panic" in subprocess.check_output(command, stdin=subprocess.DEVNULL, timeout=120):
            raise RuntimeError("the floor's kernel did not reach its init")

    ours, peer = in_turn(11, lambda: seconds(lambda: project.run("start", "--", "true")), lambda: seconds(floor))
    yield Result("start -- true", "s", ours, 1.5, peer_name="the floor", peer=peer)


def installation_with_a_network_card(scratch):
    """A copy of airlock whose QEMU adds user-mode networking, so that one VM has both ways out."""
    prefix = scratch / "airlock"
    for folder in ("bin", "libexec"):
        shutil.copytree(BUILD / folder, prefix / folder, symlinks=True)
    (prefix / "share").symlink_to(BUILD / "share")
    qemu = json.loads(subprocess.check_output([BUILD / "bin/airlock", "doctor", "--json"]))["qemu"]
    scripts = {
        Path(qemu).name: f'exec "{qemu}" "$@" -netdev user,id=peer -device virtio-net-device,netdev=peer',
        "bwrap": "exit 1",  # in its jail QEMU could not reach the server
    }
    for name, line in scripts.items():
        (prefix / "libexec/airlock" / name).write_text(f"#!/bin/sh\n{line}\n")
        (prefix / "libexec/airlock" / name).chmod(0o755)
    return prefix / "bin/airlock"


def download(scratch):
    port = free_port()
    sparse_file(scratch / "www/large", 256 << 20)
    config = 'harden = false\n[network.hosts]\n"mock.test" = "127.0.0.1"\n'
    project = Project(scratch, config, installation_with_a_network_card(scratch))

    def rate(host):
        url = f"http://{host}:{port}/large"
        return float(project.run("exec", "curl", "-fsS", "-o", "/dev/null", "-w", "%{speed_download}", url)) / 1e6

    with nginx(scratch / "nginx", port, f"server {{ listen 127.0.0.1:{port}; root {scratch}/www; }}"), project.running():
        project.run("exec", "sh", "-ec", "ip address add 10.0.2.15/24 dev eth0; ip link set eth0 up")
        # In user-mode networking, 10.0.2.2 is QEMU's name for the host's loopback.
        ours, peer = in_turn(5, lambda: rate("mock.test"), lambda: rate("10.0.2.2"))
    yield Result("guest download", "MB/s", ours, 0.5, True, "QEMU's user-mode network", peer)


def memory(scratch):
    samples = []
    with Project(scratch).running() as airlock:
        for _ in range(3):
            time.sleep(2)
            samples.append(memory_megabytes(airlock.pid))
    yield Result("idle airlock process, resident", "MB", samples, 60)


BENCHMARKS = {"start": start, "download": download, "memory": memory}
