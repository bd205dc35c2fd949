#include "engine/host/installation.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/system.h"
#include "engine/host/environment.h"

#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

std::string_view packageOf(std::string_view helper) {
    if (helper.starts_with("qemu")) return "qemu-system";
    if (helper.ends_with("erofs")) return "erofs-utils";
    if (helper == "bwrap") return "bubblewrap";
    if (helper == "mke2fs" || helper == "e2fsck") return "e2fsprogs";
    return helper.starts_with("airlock-") ? "airlock" : helper;
}

bool runs(const std::filesystem::path& path) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0;
}

} // namespace

Installation Installation::ofThisProgram(const Environment& environment) {
    auto prefix = os::thisProgram().parent_path().parent_path();
    if (prefix.filename() == "libexec") prefix = prefix.parent_path(); // this program is one of the helpers
    // Distributions keep some helpers off an ordinary user's PATH.
    return {prefix,
            environment.get("PATH").value_or("") + ":/usr/bin:/usr/sbin:/sbin:/usr/libexec:/usr/lib/qemu:/usr/lib"};
}

std::optional<std::filesystem::path> findProgram(std::string_view name, std::string_view searchPath) {
    for (const auto part : std::views::split(searchPath, ':')) {
        // A relative entry would run a program that the guest put in the project.
        const auto path = std::filesystem::path(std::string_view(part)) / name;
        if (path.is_absolute() && runs(path)) return path;
    }
    return std::nullopt;
}

std::filesystem::path findConfiguredProgram(const std::string& typed, const std::filesystem::path& base,
                                            const Environment& environment) {
    if (typed.contains('/')) return expandPath(typed, environment.home(), base);
    if (auto found = findProgram(typed, environment.get("PATH").value_or(""))) return *found;
    throw Error(typed + " is not on the host's PATH");
}

std::optional<std::filesystem::path> Installation::findHelper(std::string_view name) const {
    return runs(helperDirectory() / name) ? helperDirectory() / name : findProgram(name, searchPath);
}

std::filesystem::path Installation::helper(std::string_view name) const {
    if (auto path = findHelper(name)) return *path;
    throw Error("cannot find the program " + std::string(name) + ". Install the package " +
                std::string(packageOf(name)) + ".");
}

} // namespace airlock
