"""OCI archives, made from the Debian system of the tests."""

import hashlib
import io
import json
import platform
import subprocess
import tarfile

from measurement import BUILD

DEBIAN = BUILD / "fixtures/debian.tar"
OCI = "application/vnd.oci.image"


def tar_of(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def debian_in_parts(count):
    """Tars of about equal size. Devices are left out, as images do."""
    buffers = [io.BytesIO() for _ in range(count)]
    parts = [tarfile.open(fileobj=buffer, mode="w") for buffer in buffers]
    with tarfile.open(DEBIAN) as whole:
        for member in whole:
            if not member.isdev():
                part = parts[member.offset * count // DEBIAN.stat().st_size]
                part.addfile(member, whole.extractfile(member) if member.isreg() else None)
    for part in parts:
        part.close()
    return [buffer.getvalue() for buffer in buffers]


def archive(path, tars, gzip=False):
    """Returns the image's name."""
    files = {"oci-layout": b'{"imageLayoutVersion": "1.0.0"}'}

    def digest(content):
        return "sha256:" + hashlib.sha256(content).hexdigest()

    def blob(kind, content):
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        files["blobs/" + digest(content).replace(":", "/")] = content
        return {"mediaType": f"{OCI}.{kind}", "digest": digest(content), "size": len(content)}

    layers = [blob("layer.v1.tar+gzip", subprocess.check_output("gzip", input=tar)) if gzip else blob("layer.v1.tar", tar) for tar in tars]
    config = {"os": "linux", "architecture": {"x86_64": "amd64", "aarch64": "arm64"}[platform.machine()],
              "rootfs": {"type": "layers", "diff_ids": [digest(tar) for tar in tars]}}
    manifest = blob("manifest.v1+json", {"schemaVersion": 2, "config": blob("config.v1+json", config), "layers": layers})
    files["index.json"] = json.dumps({"schemaVersion": 2, "manifests": [manifest]}).encode()
    path.write_bytes(tar_of(files))
    return f"oci-archive:{path}"
