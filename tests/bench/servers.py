"""Loopback servers for the benchmarks."""

import contextlib
import http.server
import socket
import subprocess
import threading
import time


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(command, port, **options):
    """Runs a server from when it listens on `port` to the end of the block."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, **options) as server:
        try:
            deadline = time.monotonic() + 60
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command[0]} did not start")
                time.sleep(0.02)
            yield server
        finally:
            server.terminate()


def nginx(folder, port, http):
    """nginx with one process, and `http` as the body of its http block."""
    folder.mkdir(exist_ok=True)
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{ worker_connections 8192; }}"
        f"http {{ access_log off; sendfile on; keepalive_requests 100000000; {temporary} {http} }}"
    )
    return serving(["nginx", "-e", "stderr", "-c", folder / "nginx.conf"], port)


class Sink(http.server.BaseHTTPRequestHandler):
    def do_PUT(self):
        buffer = memoryview(bytearray(1 << 20))
        left = int(self.headers["Content-Length"])
        while left and (count := self.rfile.readinto(buffer[:left])):
            left -= count
        self.wfile.write(b"HTTP/1.0 204 Taken\r\n\r\n")


@contextlib.contextmanager
def sink():
    """A server that discards uploads. Yields its port."""
    with http.server.HTTPServer(("127.0.0.1", 0), Sink) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


def sparse_file(path, size):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.truncate(size)
