#include "tests/vm/network/peer.h"

#include <cstdio>
#include <stdexcept>
#include <sys/resource.h>
#include <unistd.h>
#include <vector>

using namespace airlock::peer;

namespace {

std::string run(const std::vector<std::string>& arguments) {
    const auto& mode = arguments.at(0);
    // peer dns-udp NAME TYPE SERVER [BYTES], or peer dns-tcp NAME TYPE SERVER
    if (mode.starts_with("dns-")) {
        const int socketType = mode == "dns-tcp" ? SOCK_STREAM : SOCK_DGRAM;
        return lookUp(arguments.at(1), std::stoi(arguments.at(2)), socketType, arguments.at(3),
                      arguments.size() > 4 ? std::stoul(arguments[4]) : 0);
    }
    if (mode != "serve" && mode != "greet") return runScenario(mode, arguments.at(1));
    for (size_t i = 1; i < arguments.size(); ++i) serve(Address(arguments[i]), mode == "greet");
    std::puts("listening");
    std::fflush(stdout);
    for (;;) pause();
}

} // namespace

int main(int count, char** arguments) {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    try {
        std::puts(run({arguments + 1, arguments + count}).c_str());
    } catch (const std::runtime_error& failure) {
        std::puts(failure.what());
    }
}
