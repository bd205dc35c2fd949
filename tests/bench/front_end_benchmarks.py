"""The desktop app and the text monitor, under a flood of real requests from the guest. Each makes two events."""

import contextlib
import json
import subprocess
from pathlib import Path

from measurement import BUILD, Result, memory_megabytes
from project import Project
from servers import free_port, nginx

# Prints the events a second that it made. The requests are pipelined, since an emulated client is slow.
FLOOD = r"""request='GET /flood HTTP/1.1\r\nHost: mock.test\r\n'
for i in $(seq 500); do printf "$request\r\n"; done >/tmp/batch
start=$(cut -d' ' -f1 /proc/uptime)
count=$({ for i in $(seq 50); do sleep 0.15 & cat /tmp/batch; wait; done; printf "${request}Connection: close\r\n\r\n"; } | nc mock.test PORT | wc -c)
awk -v start=$start -v count=$count '{ print (count > 25000 * 20) * 50000 / ($1 - start) }' /proc/uptime
"""


@contextlib.contextmanager
def flooded(scratch):
    port = free_port()
    project = Project(scratch)
    (project.folder / "flood.sh").write_text(FLOOD.replace("PORT", str(port)))
    with nginx(scratch / "nginx", port, f"server {{ listen 127.0.0.1:{port}; return 204; }}"):
        yield project


def desktop(scratch):
    with flooded(scratch) as project:
        found = json.loads(subprocess.check_output([BUILD / "tests/desktop/desktop_bench", project.folder], **project.options))
    yield Result("app, the flood", "events/s", [float(rate) for rate in (project.folder / "rates").read_text().split()], 5000, True)
    yield Result("app, longest block in the flood", "ms", [max(found["flood"])], 100)
    yield Result("app, longest block while printing 50 MB", "ms", [found["printing"]], 100)
    yield Result("app, idle CPU", "% of a core", [found["idle"]], 2)
    yield Result("app, most memory", "MB", [max(found["memory"])], 300)
    yield Result("app, memory after three floods", "MB", found["memory"][2:3], 1.1, peer_name="after one", peer=found["memory"][:1])


def eight_sandboxes(scratch):
    projects = [Project(scratch, name=f"project{number}") for number in range(8)]
    command = [BUILD / "tests/desktop/desktop_bench", *(project.folder for project in projects)]
    found = json.loads(subprocess.check_output(command, **projects[0].options))
    yield Result("app with eight sandboxes, idle CPU", "% of a core", [found["idle"]], 3)
    yield Result("app with eight sandboxes, memory", "MB", [found["memory"]], 300)


def monitor(scratch):
    rates, waits, memory = [], [], []
    with flooded(scratch) as project, project.terminal("start", "--monitor") as terminal:
        terminal.milliseconds(b"", b"F1 Sandbox")
        terminal.milliseconds(b"\x1bOQ", b"Requests")
        children = Path(f"/proc/{terminal.pid}/task/{terminal.pid}/children").read_text().split()
        pid = next(child for child in children if b"airlock-monitor" in Path(f"/proc/{child}/cmdline").read_bytes())
        for _ in range(3):
            with subprocess.Popen([project.program, "exec", "sh", "flood.sh"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, **project.options) as flood:
                while flood.poll() is None:
                    waits.append(terminal.milliseconds(b"p", b"Network policy"))
                    terminal.milliseconds(b"x", b"details")
                    terminal.drain(0.1)
                rates.append(float(flood.stdout.read()))
            memory.append(memory_megabytes(pid))
    yield Result("monitor, the flood", "events/s", rates, 5000, True)
    yield Result("monitor, longest wait for a key in the flood", "ms", [max(waits)], 100)
    yield Result("monitor, memory after three floods", "MB", memory[2:], 1.1, peer_name="after one", peer=memory[:1])


BENCHMARKS = {"desktop": desktop, "desktop-eight": eight_sandboxes, "monitor": monitor}
