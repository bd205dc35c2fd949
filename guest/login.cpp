#include "guest/login.h"

#include "guest/filesystem.h"
#include "guest/trust/root_directory.h"

#include <algorithm>
#include <array>

namespace airlock::guest {
namespace {

/// Named to run after the image's own scripts.
constexpr const char* profileScriptPath = "/etc/profile.d/zz-airlock-path.sh";

/// A missing entry goes before the entry that followed it, so a virtual environment stays ahead of /usr/bin.
constexpr const char* restorePathScript = R"(# Written by airlock. Puts back the PATH entries that the profile dropped.
airlock_rest=${AIRLOCK_PATH-}: airlock_new=:${PATH:+$PATH:} airlock_missing=
while [ -n "$airlock_rest" ]; do
    airlock_entry=${airlock_rest%%:*} airlock_rest=${airlock_rest#*:}
    [ -n "$airlock_entry" ] || continue
    case $airlock_new in
    *:"$airlock_entry":*)
        airlock_new=${airlock_new%%:"$airlock_entry":*}:$airlock_missing$airlock_entry:${airlock_new#*:"$airlock_entry":}
        airlock_missing= ;;
    *) airlock_missing=$airlock_missing$airlock_entry: ;;
    esac
done
airlock_new=${airlock_new#:}$airlock_missing
export PATH="${airlock_new%:}"
unset airlock_rest airlock_new airlock_missing airlock_entry
)";

} // namespace

void installProfileScript() {
    const auto profile = readFile("/etc/profile");
    const RootDirectory root("/");
    if (readFile(profileScriptPath) != restorePathScript) root.write(profileScriptPath, restorePathScript);
    if (!profile || profile->contains("profile.d")) return;
    root.write("/etc/profile", *profile + "\n[ ! -r " + profileScriptPath + " ] || . " + profileScriptPath + "\n");
}

std::vector<std::string> throughLoginShell(std::vector<std::string> command) {
    // A shell without arguments becomes the login shell itself, so it keeps what its profile does not export.
    const auto name = std::filesystem::path(command.front()).filename().string();
    const std::array shells{"sh", "ash", "dash", "bash", "zsh", "ksh", "fish"};
    if (command.size() == 1 && std::ranges::find(shells, name) != shells.end()) return {command.front(), "-l"};
    // The script runs again here, because ~/.profile may reset PATH too.
    command.insert(command.begin(), {"/bin/sh", "-l", "-c", std::string(restorePathScript) + R"(exec "$@")", "sh"});
    return command;
}

} // namespace airlock::guest
