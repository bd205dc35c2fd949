#include "linux/guard/landlock.h"

#include <fcntl.h>
#include <linux/landlock.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <system_error>
#include <unistd.h>

namespace airlock::guard {
namespace {

constexpr uint64_t readRights = LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR;
constexpr uint64_t deviceRights = LANDLOCK_ACCESS_FS_MAKE_CHAR | LANDLOCK_ACCESS_FS_MAKE_BLOCK;

long landlockVersion() {
    return syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

void confineTo(const GuardOptions& options, const std::vector<std::string>& alsoReadable) {
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot forbid new privileges");
    if (!hasLandlock()) return;
    const uint64_t allRights =
        ((landlockVersion() < 3 ? LANDLOCK_ACCESS_FS_REFER : LANDLOCK_ACCESS_FS_TRUNCATE) << 1) - 1;
    const kj::AutoCloseFd rules(
        static_cast<int>(syscall(SYS_landlock_create_ruleset, &allRights, sizeof allRights, 0)));
    const auto allow = [&](const std::string& path, uint64_t rights) {
        const kj::AutoCloseFd place(open(path.c_str(), O_PATH | O_CLOEXEC));
        struct stat status{};
        if (place.get() < 0 || fstat(place, &status) != 0) return;
        if (!S_ISDIR(status.st_mode)) rights &= LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_EXECUTE;
        const landlock_path_beneath_attr rule{.allowed_access = rights, .parent_fd = place};
        if (syscall(SYS_landlock_add_rule, rules.get(), LANDLOCK_RULE_PATH_BENEATH, &rule, 0) != 0)
            throw std::system_error(errno, std::generic_category(), "cannot let the file server use " + path);
    };
    for (const char* path : {"/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache", "/nix/store"})
        allow(path, readRights | LANDLOCK_ACCESS_FS_EXECUTE);
    for (const auto& path : options.readable) allow(path, readRights | LANDLOCK_ACCESS_FS_EXECUTE);
    allow(options.command.front(), readRights | LANDLOCK_ACCESS_FS_EXECUTE);
    for (const auto& path : alsoReadable) allow(path, readRights);
    allow(options.share.here,
          options.isReadOnly ? readRights : allRights & ~(deviceRights | LANDLOCK_ACCESS_FS_EXECUTE));
    if (syscall(SYS_landlock_restrict_self, rules.get(), 0) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot confine the file server with Landlock");
}

} // namespace

bool hasLandlock() {
    return landlockVersion() >= 2;
}

void confineGuard(const GuardOptions& options) {
    confineTo(options, {"/proc", options.repository ? options.repository->here : ""});
}

void confineServer(const GuardOptions& options) {
    // virtiofsd reads the limit on descriptors, the number of capabilities and its own memory map.
    confineTo(options, {"/proc/sys/fs", "/proc/sys/kernel/cap_last_cap", "/proc/self/maps", "/proc/self/status"});
}

} // namespace airlock::guard
