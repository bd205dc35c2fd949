"""origin.py MODE PORT [CERTIFICATE KEY ROOT]: a server on loopback. With the files, it speaks TLS.

http      HTTP/1.1 only; the paths are the methods of Http whose names start with `at_`
mutual    as http, but it demands a client certificate
git       git's smart HTTP, for the repositories in the current directory
greet     speaks first, then echoes
eight     answers "N" after eight bytes, then echoes
digest    reads to the end, then answers with the SHA-256 of what came
flood     sends 50 MB and closes at once
reset     sends "bye" and resets
grpc      /test.Echo/Once, /test.Echo/Chat and /test.Echo/Fail, on raw bytes
tunnel    a CONNECT proxy that takes every name to mean 127.0.0.1
"""

import hashlib
import http.server
import select
import socket
import socketserver
import ssl
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

mode, port, *files = sys.argv[1:]
next_event = threading.Semaphore(0)


def echo(source, connection):
    while data := source.read1(65536):
        connection.sendall(data)


class Http(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def __getattr__(self, name):
        if name.startswith("do_"):
            return lambda: getattr(self, "at_" + self.path.split("?")[0].rsplit("/", 1)[-1], self.at_head)()
        raise AttributeError(name)

    def handle_expect_100(self):
        if self.path != "/refuse":
            return super().handle_expect_100()
        self.wfile.write(b"HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        return False

    def reply(self, body, fields=b""):
        head = b"HTTP/1.1 200 Fine\r\n%bContent-Length: %d\r\n\r\n" % (fields, len(body))
        self.wfile.write(head + (b"" if self.command == "HEAD" else body))

    def body(self):
        """The request's body, and the lines of its trailers."""
        if "Transfer-Encoding" not in self.headers:
            return self.rfile.read(int(self.headers.get("Content-Length", 0))), b""
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size + 2)[:-2])
        return b"".join(chunks), b"".join(iter(self.rfile.readline, b"\r\n"))

    def at_head(self):
        """Any other path: the request, as it arrived."""
        body, trailers = self.body()
        head = self.requestline + "\r\n" + "".join(f"{name}: {value}\r\n" for name, value in self.headers.items())
        self.reply(head.encode("latin-1") + b"\r\n" + body + trailers, b"Set-Cookie: a=1\r\nx-ODD: 1\r\nSet-Cookie: b=2\r\n")

    def at_digest(self):
        self.reply(hashlib.sha256(self.body()[0]).hexdigest().encode())

    def at_early(self):
        """Says yes at once, then reads the body and saves its size."""
        self.wfile.write(b"HTTP/1.1 204 Taken\r\n\r\n")
        Path("early").write_text(str(len(self.body()[0])))

    def at_hints(self):
        self.wfile.write(b"HTTP/1.1 103 Early Hints\r\n\r\n" * int(self.path.split("?")[1]))
        self.reply(b"done")

    def at_fields(self):
        self.reply(b"done", b"A: b\r\n" * (int(self.path.split("?")[1]) - 1))

    def at_bytes(self):
        self.reply(b"x" * int(self.path.split("?")[1]))

    def at_empty(self):
        self.wfile.write(b"HTTP/1.1 204 Empty\r\nContent-Length: 0\r\n\r\n")

    def at_broken(self):
        self.wfile.write(b"HTTP/1.1 500 Broken\r\nContent-Length: 0\r\n\r\n")

    def at_once(self):
        """Answers once on a connection. After that it reads the request, and closes."""
        size = len(self.body()[0])
        self.close_connection = "answered" in vars(self)
        if not self.close_connection:
            self.answered = True
            self.reply(b"got %d." % size)

    def at_peer(self):
        self.reply(b"%d\n" % self.client_address[1])

    def at_hangup(self):
        """Closes, without having said that it would."""
        self.reply(b"done\n")
        self.close_connection = True

    def at_trailers(self):
        self.wfile.write(b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n"
                         b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nX-Sum: 7\r\n\r\n")

    def at_unsized(self):
        self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\nto the end")
        self.close_connection = True

    def at_truncated(self):
        self.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n")
        self.close_connection = True

    def at_ambiguous(self):
        self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n")

    def at_events(self):
        """Three server-sent events. Each after the first waits for a request to /next."""
        self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nTransfer-Encoding: chunked\r\n\r\n")
        for number in range(3):
            if number:
                next_event.acquire()
            self.wfile.write(b"9\r\ndata: %d\n\n\r\n" % number)
        self.wfile.write(b"0\r\n\r\n")

    def at_next(self):
        next_event.release()
        self.reply(b"")

    def at_socket(self):
        """A WebSocket whose first frame shares a write with the 101, and which then echoes."""
        self.wfile.write(b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n\x81\x05first")
        echo(self.rfile, self.connection)
        self.connection.sendall(b"last")
        self.close_connection = True


class Git(Http):
    def at_head(self):
        path, _, query = self.path.partition("?")
        variables = {"GIT_PROJECT_ROOT": str(Path.cwd()), "GIT_HTTP_EXPORT_ALL": "1", "REMOTE_USER": "test",
                     "REQUEST_METHOD": self.command, "PATH_INFO": path, "QUERY_STRING": query,
                     "CONTENT_TYPE": self.headers.get("Content-Type", "")}
        output = subprocess.check_output(["git", "http-backend"], input=self.body()[0], env=variables)
        fields, _, body = output.partition(b"\r\n\r\n")
        self.reply(body, fields + b"\r\n")


class Raw(socketserver.StreamRequestHandler):
    def handle(self):
        getattr(self, mode)()

    def greet(self):
        self.wfile.write(b"hello\r\n")
        echo(self.rfile, self.connection)

    def eight(self):
        self.rfile.read(8)
        self.wfile.write(b"N")
        echo(self.rfile, self.connection)

    def digest(self):
        self.wfile.write(hashlib.file_digest(self.rfile, "sha256").hexdigest().encode())

    def flood(self):
        self.wfile.write(bytes(range(250)) * 200_000)

    def reset(self):
        self.rfile.read(1)
        self.wfile.write(b"bye")
        self.rfile.read(1)
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.rfile.close()
        self.connection.close()

    def tunnel(self):
        line = self.rfile.readline()
        while self.rfile.readline().strip():
            pass
        with socket.create_connection(("127.0.0.1", int(line.split()[1].rsplit(b":", 1)[1]))) as other:
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            while True:
                ready = select.select([other, self.connection], [], [])[0][0]
                if not (data := ready.recv(65536)):
                    return
                (self.connection if ready is other else other).sendall(data)


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 1024

    def finish_request(self, request, address):
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if not files:
            return super().finish_request(request, address)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(files[0], files[1])
        if mode == "mutual":
            context.load_verify_locations(files[2])
            context.verify_mode = ssl.CERT_REQUIRED
        with context.wrap_socket(request, server_side=True) as secured:
            super().finish_request(secured, address)


def serve_grpc():
    import grpc

    def once(request, context):
        context.set_trailing_metadata([("x-token", dict(context.invocation_metadata()).get("authorization", ""))])
        return request

    server = grpc.server(ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler("test.Echo", {
        "Once": grpc.unary_unary_rpc_method_handler(once),
        "Chat": grpc.stream_stream_rpc_method_handler(lambda requests, _: (request.upper() for request in requests)),
        "Fail": grpc.unary_unary_rpc_method_handler(lambda _, context: context.abort(grpc.StatusCode.NOT_FOUND, "gone")),
    })])
    if files:
        pair = (Path(files[1]).read_bytes(), Path(files[0]).read_bytes())
        server.add_secure_port(f"127.0.0.1:{port}", grpc.ssl_server_credentials([pair]))
    else:
        server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    server.wait_for_termination()


if mode == "grpc":
    serve_grpc()
else:
    Server(("127.0.0.1", int(port)), {"http": Http, "mutual": Http, "git": Git}.get(mode, Raw)).serve_forever()
