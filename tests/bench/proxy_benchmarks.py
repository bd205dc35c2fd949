"""The proxy with no VM, driven by h2load, beside nginx and mitmproxy. TLS on both sides throughout."""

import contextlib
import re
import socket
import ssl
import subprocess

from measurement import BUILD, Result, in_turn, memory_megabytes
from servers import free_port, nginx, serving, sparse_file

HEADER_SCRIPT = """[network.middleware.header]
target = ["mock.test"]
script = 'req:setHeader("X-Added", "1")'
"""
PASSTHROUGH = """[network.rules.relay]
allow = ["mock.test"]
passthrough = true
"""
SECRET = """[network.secrets.token]
env = "TOKEN"
value = "${TOKEN}"
hosts = ["mock.test"]
"""


@contextlib.contextmanager
def origin(scratch):
    """nginx, with a certificate that is its own root. Yields its port."""
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=mock.test",
         "-addext", "subjectAltName=DNS:mock.test,IP:127.0.0.1", "-out", scratch / "cert.pem", "-keyout", scratch / "key.pem"],
        check=True, capture_output=True)
    for name, size in {"small": 1024, "large": 256 << 20, "huge": 2 << 30}.items():
        sparse_file(scratch / "www" / name, size)
    port = free_port()
    with nginx(scratch / "origin", port, tls_server(scratch, port, f"root {scratch}/www;")):
        yield port


def tls_server(scratch, port, directives):
    return (f"server {{ listen 127.0.0.1:{port} ssl; http2 on; ssl_certificate {scratch}/cert.pem;"
            f"ssl_certificate_key {scratch}/key.pem; {directives} }}")


def airlock_proxy(scratch, port, upstream, config=""):
    project = scratch / f"project-{port}"
    project.mkdir()
    (project / "airlock.toml").write_text(f'{config}[network.hosts]\n"mock.test" = "127.0.0.1:{upstream}"\n')
    command = [BUILD / "tests/bench/proxy/proxy_bench_host", project, str(port), "mock.test", "443"]
    return serving(command, port, env={"HOME": str(scratch), "SSL_CERT_FILE": str(scratch / "cert.pem"), "TOKEN": "a-secret-of-some-length"})


def nginx_proxy(scratch, port, upstream):
    location = ('location / { proxy_pass https://origin; proxy_http_version 1.1; proxy_set_header Connection "";'
                "proxy_max_temp_file_size 0; }")
    pool = f"upstream origin {{ server 127.0.0.1:{upstream}; keepalive 64; keepalive_requests 100000000; }}"
    return nginx(scratch / "peer", port, pool + tls_server(scratch, port, location))


def mitmproxy(scratch, port, upstream):
    root = scratch / "mitmproxy"
    (root / "dev").mkdir(parents=True)
    subprocess.run(["tar", "-xf", BUILD / "fixtures/mitmproxy.tar", "--no-same-owner", "--exclude=./dev", "-C", root], check=True)
    command = ["bwrap", "--die-with-parent", "--ro-bind", root, "/", "--dev", "/dev", "--tmpfs", "/tmp", "--chdir", "/",
               "mitmdump", "--quiet", "--ssl-insecure", "--listen-host", "127.0.0.1", "--listen-port", str(port),
               "--mode", f"reverse:https://127.0.0.1:{upstream}", "--set", "confdir=/tmp/conf", "--set", "stream_large_bodies=1m"]
    return serving(command, port)


def load(port, path, *options):
    """Runs h2load, and returns its requests and its megabytes a second."""
    command = ["h2load", f"--connect-to=127.0.0.1:{port}", *options, f"https://mock.test/{path}"]
    report = subprocess.check_output(command, text=True, timeout=300)
    if not re.search(r" 0 failed, 0 errored.*status codes: [1-9]\d* 2xx, 0 3xx, 0 4xx, 0 5xx", report, re.DOTALL):
        raise RuntimeError(f"requests failed:\n{report}")
    time, unit, rate = re.search(r"finished in ([\d.]+)(m?s), ([\d.]+) req/s", report).groups()
    size = int(re.search(r"\((\d+)\) data", report).group(1))
    return float(rate), size / 1e6 / (float(time) / (1000 if unit == "ms" else 1))


def proxy(scratch):
    ports = [free_port() for _ in range(4)]
    with origin(scratch) as upstream, airlock_proxy(scratch, ports[0], upstream), \
            mitmproxy(scratch, ports[1], upstream), nginx_proxy(scratch, ports[2], upstream), \
            airlock_proxy(scratch, ports[3], ports[2], PASSTHROUGH):
        for name, unit, target, over_mitm, measure in [
            ("proxied HTTP/1.1", "requests/s", 0.8, 15, lambda port: load(port, "small", "--h1", "-c8", "-D2")[0]),
            ("proxied HTTP/2", "requests/s", 0.8, 15, lambda port: load(port, "small", "-c8", "-m4", "-D2")[0]),
            ("proxied download", "MB/s", 0.9, 1, lambda port: load(port, "large", "--h1", "-n1")[1]),
        ]:
            ours, mitm, peer, relayed = in_turn(3, *(lambda port=port: measure(port) for port in ports))
            yield Result(name, unit, ours, over_mitm, True, "mitmproxy", mitm)
            yield Result(name, unit, ours, target, True, "nginx", peer)
            yield Result(name, unit, ours, None, True, "nginx behind the same channel", relayed)


def policy(scratch):
    def rules(count):
        patterns = (f"host{n}.test" if n % 2 else f"*.domain{n}.test" for n in range(count - 1))
        lines = (f'rules.r{n}.allow = ["{pattern}"]\n' for n, pattern in enumerate([*patterns, "mock.test"]))
        return '[network]\npolicy = "deny-by-default"\n' + "".join(lines)

    with origin(scratch) as upstream, contextlib.ExitStack() as proxies:
        def side(config):
            port = free_port()
            proxies.enter_context(airlock_proxy(scratch, port, upstream, config))
            placeholder = (scratch / f"project-{port}/.airlock/sandbox/variables").read_text().strip().partition("=")[2]
            return lambda: load(port, "small", "--h1", "-c8", "-D2", f"-HAuthorization: Bearer {placeholder or 'none'}")[0]

        few, many, filtered = in_turn(5, side(rules(10)), side(rules(10000)), side(rules(10) + HEADER_SCRIPT + SECRET))
    yield Result("with a header script and a secret", "requests/s", filtered, 0.7, True, "without", few)
    yield Result("with 10,000 rules", "requests/s", many, 0.9, True, "with 10", few)


def connections(scratch):
    port = free_port()
    with origin(scratch) as upstream, airlock_proxy(scratch, port, upstream) as host, contextlib.ExitStack() as held:
        trust = ssl.create_default_context(cafile=scratch / f"project-{port}/.airlock/sandbox/ca.pem")
        load(port, "small", "--h1", "-n1")
        before = memory_megabytes(host.pid)
        for _ in range(2000):
            client = held.enter_context(trust.wrap_socket(socket.create_connection(("127.0.0.1", port)), server_hostname="mock.test"))
            client.sendall(b"GET /small HTTP/1.1\r\nHost: mock.test\r\n\r\n")
            if not client.recv(4096).startswith(b"HTTP/1.1 200"):
                raise RuntimeError("a request failed")
        added = memory_megabytes(host.pid) - before
    yield Result("memory for each of 2,000 open connections", "KB", [added * 1024 / 2000], 64)


def streaming(scratch):
    port = free_port()
    with origin(scratch) as upstream, airlock_proxy(scratch, port, upstream, HEADER_SCRIPT) as host:
        load(port, "small", "--h1", "-n1")
        before = memory_megabytes(host.pid)
        load(port, "huge", "--h1", "-n1")
        load(port, "huge", "-n1")
        added = memory_megabytes(host.pid, "VmHWM") - before
    yield Result("peak memory added by 2 GB through a header script", "MB", [added], 20)


BENCHMARKS = {"proxy": proxy, "policy": policy, "connections": connections, "streaming": streaming}
