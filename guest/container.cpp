#include "guest/container.h"

#include "guest/filesystem.h"
#include "guest/login.h"
#include "guest/net/guest_network.h"

#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

constexpr unsigned long inert = MS_NOSUID | MS_NODEV | MS_NOEXEC;

void makeDevice(const std::string& name, unsigned major, unsigned minor) {
    const auto path = "/dev/" + name;
    check(mknod(path.c_str(), S_IFCHR, makedev(major, minor)), "create " + path);
    check(chmod(path.c_str(), 0666), "set the permissions of " + path);
}

void makeSymlink(const char* path, const char* target) {
    check(symlink(target, path), std::string("create ") + path);
}

/// Does not write if the content already matches. A symlink in the image is replaced, not followed.
void replaceFile(const char* path, const std::string& content) {
    if (readFile(path) == content) return;
    unlink(path);
    writeFile(path, content);
}

void addToHostsFile(const std::string& hostname) {
    auto hosts = readFile("/etc/hosts").value_or("");
    if (!hosts.empty() && !hosts.ends_with('\n')) hosts += '\n';
    if (!hosts.contains("localhost")) hosts += "127.0.0.1\tlocalhost\n::1\tlocalhost ip6-localhost ip6-loopback\n";
    if (const auto line = "127.0.1.1\t" + hostname + "\n"; !hosts.contains(line)) hosts += line;
    replaceFile("/etc/hosts", hosts);
}

/// /run persists on the disk, and a daemon that finds a stale socket or PID file assumes that it is already running.
void clearRunDirectory() {
    namespace fs = std::filesystem;
    std::error_code error;
    for (fs::recursive_directory_iterator entry("/run", error); entry != end(entry); entry.increment(error)) {
        if (is_socket(entry->symlink_status(error)) || entry->path().extension() == ".pid")
            unlink(entry->path().c_str());
    }
}

} // namespace

void mountKernelFilesystems(bool nestedKvm) {
    mountAt("/proc", "proc", "proc", inert);
    mountAt("/sys", "sysfs", "sysfs", inert);
    mountAt("/sys/fs/cgroup", "cgroup2", "cgroup2", inert);
    mountAt("/dev", "tmpfs", "tmpfs", MS_NOSUID, "mode=755"); // it also holds the copies of mounted files
    mountAt("/dev/pts", "devpts", "devpts", MS_NOSUID | MS_NOEXEC, "newinstance,ptmxmode=0666,mode=0620,gid=5");
    mountAt("/dev/shm", "tmpfs", "shm", MS_NOSUID | MS_NODEV, "mode=1777");
    mountAt("/dev/mqueue", "mqueue", "mqueue", inert);

    makeDirectories("/dev/net");
    makeDevice("null", 1, 3);
    makeDevice("zero", 1, 5);
    makeDevice("full", 1, 7);
    makeDevice("random", 1, 8);
    makeDevice("urandom", 1, 9);
    makeDevice("tty", 5, 0);
    makeDevice("net/tun", 10, 200);
    makeDevice("fuse", 10, 229);
    if (nestedKvm) makeDevice("kvm", 10, 232);
    makeSymlink("/dev/ptmx", "pts/ptmx");
    makeSymlink("/dev/fd", "/proc/self/fd");
    makeSymlink("/dev/stdin", "/proc/self/fd/0");
    makeSymlink("/dev/stdout", "/proc/self/fd/1");
    makeSymlink("/dev/stderr", "/proc/self/fd/2");
}

void configureSystem(kj::StringPtr hostname) {
    check(sethostname(hostname.cStr(), hostname.size()), "set the host name");
    const rlimit files{.rlim_cur = 65536, .rlim_max = 1048576};
    check(setrlimit(RLIMIT_NOFILE, &files), "raise the limit on open files");
    writeFile("/proc/sys/net/ipv4/ip_unprivileged_port_start", "0");
    writeFile("/proc/sys/net/ipv4/ping_group_range", "0 2147483647");
    writeFile("/proc/sys/fs/inotify/max_user_watches", "524288");

    warnOnFailure([&] {
        clearRunDirectory();
        makeDirectories("/etc");
        replaceFile("/etc/resolv.conf", std::string("nameserver ") + nameserverAddress + "\n");
        replaceFile("/etc/hostname", std::string(hostname.cStr()) + "\n");
        addToHostsFile(hostname.cStr());
        if (!std::filesystem::is_symlink("/etc/mtab")) symlink("/proc/mounts", "/etc/mtab");
        if (mkdir("/tmp", 0) == 0) chmod("/tmp", 01777);
    });
    warnOnFailure(installProfileScript);
}

} // namespace airlock::guest
