"""Makes builtin:base from this system's Debian packages: build.py MKFS_EROFS FOLDER [ARM64_ROOT].

Needs neither root nor a network. The result depends on the packages' files and on root/ alone, never
on the time, the user or the umask, because a new id makes every sandbox ask to reset its disk.

The same file is mounted as a tool on images that lack git or bash. fallback/ and toolbox/ are for that use.
"""

import hashlib
import io
import json
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import uuid
from pathlib import Path, PurePosixPath

HERE = Path(__file__).parent
BUSYBOX = "/usr/bin/busybox"
PROGRAMS = [BUSYBOX, "/usr/bin/bash", "/usr/bin/curl", "/usr/bin/git", "/usr/bin/rg"]
LIBRARIES = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}"
# Prebuilt programs, such as the coding agents, expect these on any glibc system.
COMMON_LIBRARIES = "libstdc++.so.6 libgcc_s.so.1 libm.so.6 libpthread.so.0 libdl.so.2 librt.so.1 libutil.so.1".split()
# git converts commit messages and files with these.
ENCODINGS = "CP1252 ISO8859-1 ISO8859-15 UTF-16 UTF-32".split()
GIT_CORE = "/usr/lib/git-core"
# Each of git's compiled helpers takes over 2 MB, so those for servers and mail are left out.
GIT_HELPERS = ["git-remote-http", "git-sh-i18n--envsubst"]
GIT_SCRIPTS_THAT_NEED_PERL = ["git-instaweb", "git-request-pull"]
# Debian's git runs `editor` and `pager` by default.
DEFAULT_COMMANDS = {"editor": "vi", "pager": "less"}
LOCALE = "/usr/lib/locale/C.utf8"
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

    def relative_link(self, path: str, target: str) -> None:
        """Also works where the image is mounted below another root."""
        self.link(path, os.path.relpath(f"/{merged(target)}", f"/{PurePosixPath(path).parent}"))

    def copy(self, source: str | Path, mode: int = 0o644) -> None:
        """Takes a packaged file, following links."""
        self.file(merged(str(source)), Path(source).read_bytes(), mode)
        self.sources.add(str(Path(source).resolve()))

    def place_of(self, source: str) -> str:
        """The path in the image of a file or directory that depends on the architecture."""
        if not self.arm64_root:
            return merged(source)
        return merged(ARM64_LOADER if "/ld-linux" in source else source.replace("x86_64", "aarch64"))

    def copy_code(self, source: str, mode: int = 0o755) -> None:
        """In a cross-build, takes the same package's file for arm64 in its place."""
        path = self.place_of(source)
        self.file(path, (Path(self.arm64_root, path) if self.arm64_root else Path(source)).read_bytes(), mode)
        self.sources.add(str(Path(source).resolve()))

    def copy_with_libraries(self, source: str) -> None:
        for file in [source, *re.findall(r"(/\S+) \(0x", output_of("ldd", source))]:
            self.copy_code(file)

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
    recipe = HERE / "root"
    for file in recipe.rglob("*"):
        if file.is_file():
            tree.file(str(file.relative_to(recipe)), file.read_bytes())


def add_programs(tree: Tree) -> None:
    for file in [*PROGRAMS, *(f"{LIBRARIES}/{name}" for name in COMMON_LIBRARIES)]:
        tree.copy_with_libraries(file)
    for applet in output_of(BUSYBOX, "--list-full").split():
        if "/" in applet and merged(applet) not in tree.entries:
            tree.link(merged(applet), BUSYBOX)
    for name, applet in DEFAULT_COMMANDS.items():
        tree.file(f"usr/bin/{name}", f'#!/bin/sh\nexec {applet} "$@"\n'.encode(), 0o755)
    for terminal in TERMINALS:
        tree.copy(f"/usr/share/terminfo/{terminal[0]}/{terminal}")


def add_locale(tree: Tree) -> None:
    for file in Path(LOCALE).rglob("*"):
        if file.is_file():
            tree.copy(file)
    for name in ["gconv-modules", *(f"{encoding}.so" for encoding in ENCODINGS)]:
        tree.copy_code(f"{LIBRARIES}/gconv/{name}", 0o644)


def add_git(tree: Tree) -> None:
    tree.relative_link(merged(f"{GIT_CORE}/git"), "/usr/bin/git")
    for name in GIT_HELPERS:
        tree.copy_with_libraries(f"{GIT_CORE}/{name}")
    # The package's own list, because other packages add to these directories.
    for name in output_of("dpkg-query", "--listfiles", "git").splitlines():
        file = Path(name)
        if not name.startswith((GIT_CORE, "/usr/bin/", "/usr/share/git-core/templates/")) or file.is_dir():
            continue
        if file.is_symlink():
            tree.link(merged(name), str(file.readlink()))
        elif file.name not in GIT_SCRIPTS_THAT_NEED_PERL and not (content := file.read_bytes()).startswith(b"\x7fELF"):
            tree.copy(file, 0o755 if content.startswith(b"#!") else 0o644)


def add_toolbox(tree: Tree) -> None:
    wrapper = "toolbox/run"
    loader = next(path for path in tree.entries if "/ld-linux" in path)
    script = (HERE / "toolbox.sh").read_text().replace("@LOADER@", loader)
    tree.file(wrapper, script.replace("@LIBRARIES@", tree.place_of(LIBRARIES)).encode(), 0o755)
    for name in ["bash", "curl", "git", "rg", *DEFAULT_COMMANDS]:
        tree.relative_link(f"fallback/{name}", wrapper)
    # git starts its helpers by itself, so each compiled one needs the wrapper too.
    for path, (info, _) in list(tree.entries.items()):
        folder, name = os.path.split(path)
        if folder == merged(GIT_CORE):
            is_compiled = info.issym() or name in GIT_HELPERS
            tree.relative_link(f"toolbox/git-core/{name}", wrapper if is_compiled else path)
    # musl accepts any locale name, and images often set the second.
    for name in ("C.utf8", "en_US.utf8"):
        tree.relative_link(f"toolbox/locale/{name}", LOCALE)


def add_roots(tree: Tree) -> None:
    # Not this system's bundle, which may hold certificates that its owner added.
    roots = sorted(Path("/usr/share/ca-certificates/mozilla").glob("*.crt"))
    tree.file("etc/ssl/certs/ca-certificates.crt", b"".join(root.read_bytes().strip() + b"\n" for root in roots))
    tree.sources.add(str(roots[0]))
    tree.link("usr/lib/ssl/cert.pem", "/etc/ssl/certs/ca-certificates.crt")
    tree.link("usr/lib/ssl/certs", "/etc/ssl/certs")


def packages_of(tree: Tree) -> list[str]:
    lines = output_of("dpkg-query", "--search", *sorted(tree.sources)).splitlines()
    return sorted({line.split(":")[0] for line in lines if "diversion " not in line})


def add_copyrights(tree: Tree, packages: list[str]) -> None:
    for package in packages:
        tree.copy(f"/usr/share/doc/{package}/copyright")
    for licence in Path("/usr/share/common-licenses").iterdir():
        tree.copy(licence)


def main(mkfs: str, destination: str, arm64_root: str = "") -> None:
    tree = Tree(arm64_root)
    for step in (add_skeleton, add_programs, add_locale, add_git, add_toolbox, add_roots):
        step(tree)
    packages = packages_of(tree)
    add_copyrights(tree, packages)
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
    (folder / "packages.txt").write_text("\n".join(packages) + "\n")  # for the list of sources in airlock's packages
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
