"""witness.py PORT SOCKET: prints a line for whatever reaches it, by TCP, UDP or ICMP, on both loopbacks, or by the socket."""

import contextlib
import select
import socket
import sys
from pathlib import Path


def echo_requests():
    """The kernel answers those itself, and counts them."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines() if line.startswith("Icmp:"))
    return values[names.index("InEchos")]


port = int(sys.argv[1])
listeners = {socket.create_server(sys.argv[2], family=socket.AF_UNIX): "socket"}
for family, address, version in ((socket.AF_INET, "127.0.0.1", 4), (socket.AF_INET6, "::1", 6)):
    with contextlib.suppress(OSError):  # a host may have no IPv6
        listeners[socket.create_server((address, port), family=family)] = f"tcp{version}"
        datagrams = socket.socket(family, socket.SOCK_DGRAM)
        datagrams.bind((address, port))
        listeners[datagrams] = f"udp{version}"

before = echo_requests()
print("listening", flush=True)
while sys.stdin not in (ready := select.select([*listeners, sys.stdin], [], [])[0]) or len(ready) > 1:
    for listener in set(ready) - {sys.stdin}:
        listener.accept()[0].close() if listener.type == socket.SOCK_STREAM else listener.recv(65536)
        print(listeners[listener], flush=True)
if echo_requests() != before:
    print("icmp")
