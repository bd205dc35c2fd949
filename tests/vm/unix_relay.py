"""unix_relay.py SOCKET PORT: offers a loopback port as a Unix socket."""

import contextlib
import socket
import sys
import threading


def copy(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)


listener = socket.create_server(sys.argv[1], family=socket.AF_UNIX)
print("listening", flush=True)
while True:
    ends = listener.accept()[0], socket.create_connection(("127.0.0.1", int(sys.argv[2])))
    for pair in (ends, ends[::-1]):
        threading.Thread(target=copy, args=pair, daemon=True).start()
