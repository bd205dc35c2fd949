"""The proxy with no VM, driven by h2load, beside nginx and mitmproxy. TLS on both sides throughout."""

import contextlib
import re
import subprocess

from measurement import BUILD, Result, in_turn, memory_megabytes
from servers import free_port, nginx, serving, sparse_file

HEADER_SCRIPT = """[network.middleware.header]
target = ["mock.test"]
script = 'req:setHeader("X-Added", "1")'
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
    project = scratch / "project"
    project.mkdir()
    (project / "airlock.toml").write_text(f'[network.hosts]\n"mock.test" = "127.0.0.1:{upstream}"\n{config}')
    command = [BUILD / "tests/bench/proxy/proxy_bench_host", project, str(port), "mock.test", "443"]
    return serving(command, port, env={"HOME": str(scratch), "SSL_CERT_FILE": str(scratch / "cert.pem")})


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
    ports = [free_port() for _ in range(3)]
    with origin(scratch) as upstream, airlock_proxy(scratch, ports[0], upstream), \
            mitmproxy(scratch, ports[1], upstream), nginx_proxy(scratch, ports[2], upstream):
        for name, unit, target, measure in [
            ("proxied HTTP/1.1", "requests/s", 10, lambda port: load(port, "small", "--h1", "-c8", "-D2")[0]),
            ("proxied HTTP/2", "requests/s", 10, lambda port: load(port, "small", "-c8", "-m4", "-D2")[0]),
            ("proxied download", "MB/s", 1, lambda port: load(port, "large", "--h1", "-n1")[1]),
        ]:
            ours, mitm, peer = in_turn(5, *(lambda port=port: measure(port) for port in ports))
            yield Result(name, unit, ours, target, True, "mitmproxy", mitm)
            yield Result(name, unit, ours, None, True, "nginx", peer)


def streaming(scratch):
    port = free_port()
    with origin(scratch) as upstream, airlock_proxy(scratch, port, upstream, HEADER_SCRIPT) as host:
        load(port, "small", "--h1", "-n1")
        before = memory_megabytes(host.pid)
        load(port, "huge", "--h1", "-n1")
        load(port, "huge", "-n1")
        added = memory_megabytes(host.pid, "VmHWM") - before
    yield Result("peak memory added by 2 GB through a header script", "MB", [added], 20)


BENCHMARKS = {"proxy": proxy, "streaming": streaming}
