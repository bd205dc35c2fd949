#include "guest/helper/ssh_session.h"

#include "guest/helper/descriptors.h"

#include <cstdio>
#include <cstdlib>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <nss.h>
#include <pwd.h>
#include <stdexcept>
#include <sys/socket.h>
#include <system_error>
#include <thread>
#include <unistd.h>

namespace airlock::guest {
namespace {

/// Reads /etc/passwd directly, because a static program cannot load the image's NSS modules.
const passwd* findOwnUser() {
    FILE* file = std::fopen("/etc/passwd", "re");
    const passwd* user = nullptr;
    while (file != nullptr && (user = fgetpwent(file)) != nullptr && user->pw_uid != getuid()) {
    }
    return user;
}

int dial(const std::string& host, const std::string& port) {
    __nss_configure_lookup("hosts", "files dns");
    const addrinfo wanted{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host.c_str(), port.c_str(), &wanted, &found); error != 0)
        throw std::runtime_error(host + ": " + gai_strerror(error));
    for (const auto* address = found; address != nullptr; address = address->ai_next) {
        const int connection = socket(address->ai_family, SOCK_STREAM, 0);
        if (connect(connection, address->ai_addr, address->ai_addrlen) == 0) return connection;
    }
    throwErrno("cannot connect to " + host + ":" + port);
}

} // namespace

void enterHome() {
    if (const char* home = getenv("HOME")) (void)!chdir(home);
}

void becomeShell(const std::vector<std::string>& arguments) {
    const auto* user = findOwnUser();
    std::string shell = user != nullptr ? user->pw_shell : "";
    // An image's user often has nologin as its shell.
    if (!shell.ends_with("sh") || access(shell.c_str(), X_OK) != 0)
        shell = access("/bin/bash", X_OK) == 0 ? "/bin/bash" : "/bin/sh";
    setenv("SHELL", shell.c_str(), 1);
    if (user != nullptr) {
        setenv("USER", user->pw_name, 0);
        setenv("LOGNAME", user->pw_name, 0);
    }
    if (!arguments.empty() || isatty(STDIN_FILENO) == 0) enterHome();
    const auto name = (arguments.empty() ? "-" : "") + shell.substr(shell.rfind('/') + 1);
    std::vector<const char*> words{name.c_str()};
    for (const auto& argument : arguments) words.push_back(argument.c_str());
    words.push_back(nullptr);
    execv(shell.c_str(), const_cast<char**>(words.data()));
    throwErrno("cannot run " + shell);
}

void relayConnection(const std::string& host, const std::string& port) {
    const int connection = dial(host, port);
    const int isOn = 1;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &isOn, sizeof isOn);
    // Each direction ends by itself. A reset ends both.
    const auto relay = [](int source, int target) {
        try {
            copyToEnd(source, target);
        } catch (const std::system_error&) {
            _exit(1);
        }
        if (shutdown(target, SHUT_WR) != 0) close(target);
    };
    const std::jthread upward(relay, STDIN_FILENO, connection);
    relay(connection, STDOUT_FILENO);
}

} // namespace airlock::guest
