#include "tests/support/lacking_host.h"

#include <seccomp.h>

#include <cerrno>
#include <future>

namespace airlock::test {

void onHostWith(HostLayers layers, const std::function<void()>& work) {
    std::async(std::launch::async, [&] {
        auto* const filter = seccomp_init(SCMP_ACT_ALLOW);
        if (!layers.jail) seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(mount), 0);
        if (!layers.filter) seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(process_vm_readv), 0);
        if (!layers.landlock) seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(landlock_create_ruleset), 0);
        const int result = seccomp_load(filter);
        seccomp_release(filter);
        if (result != 0) throw std::runtime_error("cannot install a seccomp filter");
        work();
    }).get();
}

} // namespace airlock::test
