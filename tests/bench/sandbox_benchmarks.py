"""The benchmarks that boot a VM."""

import json
import os
import re
import shutil
import statistics
import subprocess
import time
from pathlib import Path

from images import DEBIAN, archive, tar_of
from measurement import BUILD, Result, in_turn, memory_megabytes, seconds
from project import Project
from servers import free_port, nginx, sink, sparse_file


def floor_command(project, cpus=2, megabytes=512):
    """The same QEMU and kernel, booting to an init that does nothing."""
    # Only a boot shows whether KVM works. The later starts in this home directory remember the result.
    host = json.loads(project.run("doctor", "--boot", "--json"))
    options = "console=ttyS0 quiet panic=-1 reboot=t"
    cpu = ["-accel", "kvm", "-cpu", "host"]
    if host["accel"] == "emulated":
        cpu = ["-accel", "tcg,thread=multi", "-cpu", "max"]
        rate = re.search(r"tsc_early_khz=\d+", project.run("start", "--", "cat", "/proc/cmdline")).group()
        options += f" {rate} tsc=reliable no_timer_check"  # without these the boot often hangs
    return [host["qemu"], "-M", "microvm,rtc=on", *cpu, "-smp", str(cpus), "-m", str(megabytes), "-nodefaults", "-no-user-config",
            "-no-reboot", "-display", "none", "-serial", "stdio", "-kernel", host["kernel"],
            "-initrd", BUILD / "tests/bench/floor.cpio", "-append", options]


def starting(project):
    return lambda: seconds(lambda: project.run("start", "--", "true"))


def booting(command):
    def boot():
        # Emulated, one in some dozens of the floor's boots resets early.
        for _ in range(3):
            began = time.monotonic()
            if subprocess.check_output(command, stdin=subprocess.DEVNULL, timeout=120).count(b"floor"):
                return time.monotonic() - began
        raise RuntimeError("the floor's kernel did not reach its init")

    return boot


def translation(scratch):
    """What bounds the start under emulation: each block of guest code is translated when it first runs."""
    trace = ["-trace", "translate_block", "-D", str(scratch / "trace")]
    project = Project(scratch, 'accel = "emulated"\n', program=installation_with(scratch, " ".join(trace)))
    command = floor_command(Project(scratch, 'accel = "emulated"\n', name="plain")) + trace

    def blocks(action):
        return lambda: action() and (scratch / "trace").read_bytes().count(b"\n")

    ours, peer = in_turn(1, blocks(starting(project)), blocks(booting(command)))
    yield Result("guest code translated for start -- true", "blocks", ours, None, peer_name="the floor", peer=peer)


def start(scratch):
    project = Project(scratch)
    command = floor_command(project)

    usual = Project(scratch, name="usual", size="")
    usual_floor = floor_command(project, os.cpu_count(), os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 21)
    ours, peer, large, large_peer = in_turn(
        11, starting(project), booting(command), starting(usual), booting(usual_floor))
    yield Result("start -- true", "s", ours, 1.25, peer_name="the floor", peer=peer)
    yield Result("start with the default memory and CPUs", "s", large, 1.15, peer_name="512 MB", peer=ours)
    yield Result("the floor with the default memory and CPUs", "s", large_peer, None, peer_name="512 MB", peer=peer)
    with project.running():
        ours, peer = in_turn(7, lambda: seconds(lambda: project.run("exec", "true")), booting(command))
    yield Result("exec true", "s", ours, 0.08, peer_name="the floor", peer=peer)


def layers(scratch):
    base = [DEBIAN.read_bytes()]
    mounts = "".join(f'[mounts.m{n}]\nsource = "~/m{n}"\ntarget = "/m{n}"\nmissing = "create-dir"\n' for n in range(10))
    deep = Project(scratch, mounts, "deep", archive(scratch / "deep.tar", base + [tar_of({f"file{n}": b"x"}) for n in range(99)]))
    ours, peer = in_turn(7, starting(deep), starting(Project(scratch, image=archive(scratch / "flat.tar", base))))
    yield Result("start with 100 layers and 10 mounts", "s", ours, 1.5, peer_name="one layer", peer=peer)


def installation_with(scratch, options):
    """A copy of airlock whose QEMU gets further options."""
    prefix = scratch / "airlock"
    for folder in ("bin", "libexec"):
        shutil.copytree(BUILD / folder, prefix / folder, symlinks=True)
    (prefix / "share").symlink_to(BUILD / "share")
    doctor = subprocess.check_output([BUILD / "bin/airlock", "doctor", "--json"], cwd=prefix, env={"HOME": str(scratch)})
    qemu = json.loads(doctor)["qemu"]
    scripts = {
        Path(qemu).name: f'exec "{qemu}" "$@" {options}',
        "bwrap": "exit 1",  # in its jail QEMU could reach no server or file of ours
    }
    for name, line in scripts.items():
        (prefix / "libexec/airlock" / name).write_text(f"#!/bin/sh\n{line}\n")
        (prefix / "libexec/airlock" / name).chmod(0o755)
    return prefix / "bin/airlock"


def large_file_server(scratch, port):
    sparse_file(scratch / "www/large", 256 << 20)
    return nginx(scratch / "nginx", port, f"server {{ listen 127.0.0.1:{port}; root {scratch}/www; }}")


def network(scratch):
    port = free_port()
    program = installation_with(scratch, "-netdev user,id=peer -device virtio-net-device,netdev=peer")  # one VM has both ways out
    project = Project(scratch, "harden = false\n", program=program)

    def rate(direction, *arguments):
        return lambda: float(project.run("exec", "curl", "-fsS", "-o", "/dev/null", "-w", f"%{{speed_{direction}}}", *arguments)) / 1e6

    with large_file_server(scratch, port), sink() as sink_port, project.running():
        project.run("exec", "sh", "-ec", "ip address add 10.0.2.15/24 dev eth0; ip link set eth0 up; truncate -s 128M /dev/shm/large")
        # In user-mode networking, 10.0.2.2 is QEMU's name for the host's loopback.
        hosts = ("mock.test", "10.0.2.2")
        for direction, sides in {
            "download": [rate("download", f"http://{host}:{port}/large") for host in hosts],
            "upload": [rate("upload", "-HExpect:", "-T/dev/shm/large", f"http://{host}:{sink_port}/") for host in hosts],
        }.items():
            ours, peer = in_turn(3, *sides)
            yield Result(f"guest {direction}", "MB/s", ours, 1, True, "QEMU's user-mode network", peer)


def keystrokes(scratch):
    port = free_port()
    project = Project(scratch)
    download = f"echo up; while curl -fsS -o /dev/null http://mock.test:{port}/large; do :; done >/dev/null & cat; kill $!; killall curl"

    with large_file_server(scratch, port), project.running(), project.terminal("exec", "sh", "-c", "stty raw -echo; echo up; cat") as terminal:
        def idle():
            return statistics.quantiles([time.sleep(0.01) or terminal.milliseconds(b"x", b"x") for _ in range(300)], n=100)[-1]

        def busy():
            with project.running("exec", "sh", "-c", download):
                time.sleep(0.5)
                return idle()

        terminal.milliseconds(b"", b"up")
        ours, peer = in_turn(3, busy, idle)
    yield Result("keystroke echo during a download, 99th percentile", "ms", ours, 5, peer_name="idle", peer=peer)


def memory(scratch):
    samples = []
    with Project(scratch).running() as airlock:
        for _ in range(3):
            time.sleep(2)
            samples.append(memory_megabytes(airlock.pid))
    yield Result("idle client, resident", "MB", samples, 60)


BENCHMARKS = {"start": start, "translation": translation, "layers": layers, "network": network, "keystrokes": keystrokes, "memory": memory}
