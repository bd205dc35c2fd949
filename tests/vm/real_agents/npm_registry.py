"""npm_registry.py PORT DIRECTORY: an npm registry on loopback for the packages that fetch_packages.py saved."""

import http.server
import json
import shutil
import sys
import urllib.parse
from pathlib import Path
from typing import Any

port, directory = int(sys.argv[1]), Path(sys.argv[2])
tarballs: set[str] = set()
packages: dict[str, dict[str, Any]] = {}
for manifest in json.loads((directory / "manifests.json").read_text()):
    name, tarball = manifest["name"], manifest["dist"]["tarball"]
    tarballs.add(tarball)
    manifest["dist"]["tarball"] = f"http://127.0.0.1:{port}/{name}/-/{tarball}"
    # The first is the version that was asked for. Later ones are its platform builds.
    package = packages.setdefault(name, {"name": name, "dist-tags": {"latest": manifest["version"]}, "versions": {}})
    package["versions"][manifest["version"]] = manifest


def document(path: str) -> Any:
    """The metadata at NAME, NAME/VERSION or NAME/TAG, or None."""
    if path in packages:
        return packages[path]
    name, _, version = path.rpartition("/")
    if name not in packages:
        return None
    return packages[name]["versions"].get(packages[name]["dist-tags"].get(version, version))


class Registry(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        path = urllib.parse.unquote(urllib.parse.urlsplit(self.path).path)[1:]
        tarball = path.partition("/-/")[2]
        if tarball in tarballs and (directory / tarball).exists():
            self.start("application/octet-stream", (directory / tarball).stat().st_size)
            with (directory / tarball).open("rb") as file:
                shutil.copyfileobj(file, self.wfile, 1 << 20)
        elif found := document(path):
            body = json.dumps(found).encode()
            self.start("application/json", len(body))
            self.wfile.write(body)
        else:
            self.send_error(404)

    def start(self, content_type: str, size: int) -> None:
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(size))
        self.end_headers()


http.server.ThreadingHTTPServer(("127.0.0.1", port), Registry).serve_forever()
