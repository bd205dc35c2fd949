#include "app/cli/bridge_commands.h"
#include "app/cli/console.h"
#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/control/control_socket.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"
#include "engine/workspace/shell_word.h"

#include <algorithm>
#include <unistd.h>

namespace airlock {
namespace {

constexpr std::string_view sshHostSuffix = ".airlock";
/// Must match app/ssh/main.cpp.
constexpr int sshControlDescriptor = 3;

std::filesystem::path sshDirectory(CommandContext context) {
    return context.environment.home() / ".airlock/ssh";
}

/// Prefers the `airlock` on PATH if that is this program, since that path survives an upgrade.
std::filesystem::path lastingPathOfProgram(CommandContext context) {
    const auto own = context.installation.prefix / "bin/airlock";
    const auto named = findProgram("airlock", context.environment.get("PATH").value_or(""));
    return named && realPath(*named) == realPath(own) ? *named : own;
}

/// Escapes %, which ssh expands in both ProxyCommand and UserKnownHostsFile.
std::string inSshConfig(const std::string& text) {
    if (printable(text) != text || text.contains('"') || text.contains("${"))
        throw Error("this path has characters that ssh's config does not allow: " + printable(text));
    std::string escaped;
    for (const char character : text) escaped.append(character == '%' ? 2 : 1, character);
    return escaped;
}

} // namespace

int sshConfigCommand(CommandContext context) {
    const auto made =
        runCommand({.arguments = {context.installation.helper("airlock-ssh"), "key", sshDirectory(context)}});
    if (made.code != 0) throw Error(trimmed(made.output));
    // The wildcard matches any sandbox. The names are for editors, which list only literal hosts.
    std::string hosts = "*" + std::string(sshHostSuffix);
    for (const auto& sandbox : SandboxList(context.environment.home()).all())
        hosts += " " + sandbox.name + std::string(sshHostSuffix);
    printResult(
        "Host " + hosts + "\n    ProxyCommand " + inSshConfig(shellWord(lastingPathOfProgram(context).native())) +
        " ssh-proxy '%n'\n    HostKeyAlias airlock\n    UserKnownHostsFile \"" +
        inSshConfig(sshDirectory(context) / "known_hosts") +
        "\"\n    Ciphers ^aes128-gcm@openssh.com\n    Compression no\n    ForwardAgent no\n    ForwardX11 no\n");
    return 0;
}

int sshProxyCommand(const std::string& host, CommandContext context) {
    const auto typed =
        lowerCase(host.ends_with(sshHostSuffix) ? host.substr(0, host.size() - sshHostSuffix.size()) : host);
    const auto home = context.environment.home();
    const auto all = SandboxList(home).all();
    // SSH clients may change the case of a host name.
    const auto sandbox = std::ranges::find(all, typed, [](const ListedSandbox& one) { return lowerCase(one.name); });
    if (sandbox == all.end())
        throw Error("there is no sandbox named " + printable(typed) + ". `airlock ls` lists them.");
    const auto connection = connectToListed(*sandbox, home);
    if (!connection) {
        throw Error("the sandbox " + sandbox->name + " is not running. Run `airlock start --detach" +
                    (sandbox->task.empty() ? "" : " --task " + sandbox->task) + "` in " + sandbox->project.string() +
                    ".");
    }
    return ChildProcess({.arguments = {context.installation.helper("airlock-ssh"), "serve", sshDirectory(context)},
                         .descriptors = {{STDIN_FILENO, STDIN_FILENO},
                                         {STDOUT_FILENO, STDOUT_FILENO},
                                         {STDERR_FILENO, STDERR_FILENO},
                                         {sshControlDescriptor, connection->socket.get()}}})
        .wait();
}

} // namespace airlock
