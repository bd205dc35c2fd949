// airlock-guard ROOT [--watch-lookups] [--guard PATH | --hide PATH]... -- PROGRAM [ARGUMENT...]
//
// Runs a file server, and refuses those of its system calls that would change a guarded path below
// ROOT, or show a hidden one. With no arguments it only finds out whether it can.
//
// Mounts cannot do this: a path that does not exist cannot be mounted over, and a mount is lost when
// the host replaces its file by rename. So the server's calls stop in a seccomp filter, and this
// process judges them by their paths.

#include "linux/guard/interception.h"

#include <csignal>
#include <cstdio>
#include <fcntl.h>
#include <unistd.h>

namespace {

using namespace airlock::guard;

/// The trial changes nothing, whether it is refused or not.
int probe() {
    const PathRules rules{.root = "/", .guarded = {"dev/null"}};
    return superviseChild(rules, [] { return open("/dev/null", O_WRONLY) < 0 && errno == EROFS ? 0 : 1; });
}

} // namespace

int main(int count, char** arguments) {
    if (count == 1) return probe();
    PathRules rules{.root = arguments[1]};
    int next = 2;
    for (; next + 1 < count && std::string_view(arguments[next]) != "--"; ++next) {
        const std::string_view option = arguments[next];
        if (option == "--watch-lookups") {
            rules.watchesLookups = true;
        } else {
            (option == "--hide" ? rules.hidden : rules.guarded).emplace_back(arguments[++next]);
        }
    }
    if (next + 1 >= count) return 2;
    return superviseChild(rules, [&] {
        execv(arguments[next + 1], arguments + next + 1);
        std::perror(arguments[next + 1]);
        return 127;
    });
}
