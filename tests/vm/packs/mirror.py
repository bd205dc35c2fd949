"""mirror.py PORT LOG CERTIFICATE KEY REGISTRY_PORT ROOT...: serves ROOT/HOST/PATH, and a registry at every host's /v2/.

With an empty CERTIFICATE it serves plain HTTP.
"""

import http.client
import http.server
import shutil
import ssl
import sys
import urllib.parse
from pathlib import Path

port, log, certificate, key, registry, *roots = sys.argv[1:]


class Mirror(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        host = self.headers["Host"].split(":")[0]
        path = urllib.parse.unquote(self.path.split("?")[0])
        with open(log, "a") as lines:
            print(self.command, host + path, file=lines)
        if path.startswith("/v2/"):
            return self.relay()
        file = next((file for root in roots if (file := Path(root, host + path + "index" * path.endswith("/"))).is_file()), None)
        self.send_response(200 if file else 404)
        self.send_header("Content-Length", file.stat().st_size if file else 0)
        self.end_headers()
        if file and self.command != "HEAD":
            with file.open("rb") as content:
                shutil.copyfileobj(content, self.wfile)

    do_HEAD = do_POST = do_GET

    def relay(self):
        connection = http.client.HTTPConnection("127.0.0.1", int(registry))
        connection.request(self.command, self.path, headers={"Accept": ", ".join(self.headers.get_all("Accept", []))})
        response = connection.getresponse()
        self.send_response_only(response.status)
        for name, value in response.getheaders():
            self.send_header(name, value)
        self.end_headers()
        shutil.copyfileobj(response, self.wfile)


server = http.server.ThreadingHTTPServer(("127.0.0.1", int(port)), Mirror)
if certificate:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
server.serve_forever()
