"""Makes builtin:base from this system's Debian packages: build.py MKFS_EROFS FOLDER [ARM64_ROOT].

Needs neither root nor a network. The result depends on the packages' files and on root/ alone, never
on the time, the user or the umask, because a new id makes every sandbox ask to reset its disk.
"""

import hashlib
import io
import json
import re
import subprocess
import sys
import tarfile
import tempfile
import uuid
from pathlib import Path, PurePosixPath

PROGRAMS = ["/usr/bin/busybox", "/usr/bin/curl"]
ARM64_LOADER = "/lib/ld-linux-aarch64.so.1"
TERMINALS = "ansi dumb linux screen screen-256color tmux tmux-256color vt100 vt220 xterm xterm-256color".split()
FOLDERS = "dev etc/profile.d home mnt opt proc run sys usr/local/bin usr/local/sbin var/log".split()
MERGED_INTO_USR = ["bin", "sbin", "lib", "lib64"]
ENVIRONMENT = ["PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"]
TIMESTAMP = 1735689600  # some programs read a time of 0 as "no such file"


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def merged(path: str) -> str:
    """The path's place in a system whose /bin and /lib are links into /usr."""
    path = path.lstrip("/")
    return f"usr/{path}" if path.split("/")[0] in MERGED_INTO_USR else path


class Tree:
    def __init__(self, arm64_root: str) -> None:
        self.arm64_root = arm64_root
        self.entries: dict[str, tuple[tarfile.TarInfo, bytes]] = {}
        self.sources: set[str] = set()

    def add(self, path: str, kind: bytes, mode: int, content: bytes = b"", target: str = "") -> None:
        parent = str(PurePosixPath(path).parent)
        if path != "." and parent not in self.entries:
            self.folder(parent)
        info = tarfile.TarInfo(path)
        info.type, info.mode, info.size, info.linkname, info.mtime = kind, mode, len(content), target, TIMESTAMP
        self.entries[path] = (info, content)

    def folder(self, path: str, mode: int = 0o755) -> None:
        self.add(path, tarfile.DIRTYPE, mode)

    def file(self, path: str, content: bytes, mode: int = 0o644) -> None:
        self.add(path, tarfile.REGTYPE, mode, content)

    def link(self, path: str, target: str) -> None:
        self.add(path, tarfile.SYMTYPE, 0o777, target=target)

    def copy(self, source: str | Path, mode: int = 0o644) -> None:
        """Takes a packaged file, following links."""
        self.file(merged(str(source)), Path(source).read_bytes(), mode)
        self.sources.add(str(Path(source).resolve()))

    def copy_code(self, source: str) -> None:
        """In a cross-build, takes the same package's file for arm64 in its place."""
        if not self.arm64_root:
            return self.copy(source, 0o755)
        path = merged(ARM64_LOADER if "/ld-linux" in source else source.replace("x86_64", "aarch64"))
        self.file(path, Path(self.arm64_root, path).read_bytes(), 0o755)
        self.sources.add(str(Path(source).resolve()))

    def as_tar(self) -> bytes:
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w", format=tarfile.PAX_FORMAT) as tar:
            for path in sorted(self.entries):
                info, content = self.entries[path]
                tar.addfile(info, io.BytesIO(content))
        return buffer.getvalue()


def add_skeleton(tree: Tree) -> None:
    for name in MERGED_INTO_USR:
        tree.folder(f"usr/{name}")
        tree.link(name, f"usr/{name}")
    for name in FOLDERS:
        tree.folder(name)
    tree.folder("root", 0o700)
    tree.folder("tmp", 0o1777)
    tree.folder("var/tmp", 0o1777)
    tree.link("var/run", "../run")
    tree.link("etc/mtab", "../proc/self/mounts")
    recipe = Path(__file__).parent / "root"
    for file in recipe.rglob("*"):
        if file.is_file():
            tree.file(str(file.relative_to(recipe)), file.read_bytes())


def add_programs(tree: Tree) -> None:
    for program in PROGRAMS:
        tree.copy_code(program)
        for library in re.findall(r"(/\S+) \(0x", output_of("ldd", program)):
            tree.copy_code(library)
    for applet in output_of(PROGRAMS[0], "--list-full").split():
        if "/" in applet and merged(applet) not in tree.entries:
            tree.link(merged(applet), PROGRAMS[0])
    for terminal in TERMINALS:
        tree.copy(f"/usr/share/terminfo/{terminal[0]}/{terminal}")


def add_roots(tree: Tree) -> None:
    # Not this system's bundle, which may hold certificates that its owner added.
    roots = sorted(Path("/usr/share/ca-certificates/mozilla").glob("*.crt"))
    tree.file("etc/ssl/certs/ca-certificates.crt", b"".join(root.read_bytes().strip() + b"\n" for root in roots))
    tree.sources.add(str(roots[0]))
    tree.link("usr/lib/ssl/cert.pem", "/etc/ssl/certs/ca-certificates.crt")
    tree.link("usr/lib/ssl/certs", "/etc/ssl/certs")


def add_copyrights(tree: Tree) -> None:
    lines = output_of("dpkg-query", "--search", *sorted(tree.sources)).splitlines()
    for package in {line.split(":")[0] for line in lines if "diversion " not in line}:
        tree.copy(f"/usr/share/doc/{package}/copyright")
    for licence in Path("/usr/share/common-licenses").iterdir():
        tree.copy(licence)


def main(mkfs: str, destination: str, arm64_root: str = "") -> None:
    tree = Tree(arm64_root)
    for step in (add_skeleton, add_programs, add_roots, add_copyrights):
        step(tree)
    tar = tree.as_tar()
    record = {
        "version": 1,
        "name": "builtin:base",
        "layers": ["base.erofs"],
        "entrypoint": [],
        "cmd": ["/bin/sh"],
        "env": ENVIRONMENT,
        "user": {"uid": 0, "gid": 0, "groups": [], "home": "/root"},
    }
    record["id"] = "sha256:" + hashlib.sha256(tar + json.dumps(record).encode()).hexdigest()

    folder = Path(destination)
    folder.mkdir(parents=True, exist_ok=True)
    # Replaced by rename, since a running sandbox may have the old file mounted.
    with tempfile.TemporaryDirectory(dir=folder) as temporary:
        layer, description = Path(temporary, "base.erofs"), Path(temporary, "image.json")
        # By its UUID overlayfs knows that a disk's changes were made over another version of this image.
        identity = uuid.UUID(bytes=hashlib.sha256(tar).digest()[:16])
        options = ["--quiet", "--tar=f", "-b4096", f"-T{TIMESTAMP}", f"-U{identity}"]
        subprocess.run([mkfs, *options, str(layer)], input=tar, check=True)
        description.write_text(json.dumps(record, indent=4) + "\n")
        for file in (layer, description):
            file.chmod(0o644)
            file.replace(folder / file.name)


if __name__ == "__main__":
    main(*sys.argv[1:])
