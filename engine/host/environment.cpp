#include "engine/host/environment.h"

#include "engine/base/error.h"
#include "engine/base/system.h"

#include <pwd.h>
#include <unistd.h>

namespace airlock {

Environment Environment::ofThisProcess() {
    Environment environment;
    for (char** entry = os::variables(); *entry != nullptr; ++entry) {
        const std::string_view text = *entry;
        const auto equals = text.find('=');
        if (equals != std::string_view::npos) {
            environment.variables.emplace(text.substr(0, equals), text.substr(equals + 1));
        }
    }
    return environment;
}

std::optional<std::string> Environment::get(std::string_view name) const {
    const auto found = variables.find(name);
    if (found == variables.end()) return std::nullopt;
    return found->second;
}

std::vector<std::string> Environment::assignments() const {
    std::vector<std::string> all;
    for (const auto& [name, value] : variables) all.push_back(name + "=" + value);
    return all;
}

bool Environment::isOn(std::string_view name) const {
    const auto value = get(name).value_or("");
    return !value.empty() && value != "0" && value != "false" && value != "no";
}

std::filesystem::path Environment::home() const {
    if (const auto home = get("HOME"); home && !home->empty()) return std::filesystem::absolute(*home);
    if (const passwd* user = getpwuid(getuid())) return user->pw_dir;
    throw Error("cannot find your home directory. Set HOME.");
}

std::filesystem::path Environment::cacheDirectory() const {
    const auto cache = get("XDG_CACHE_HOME").value_or("");
    return (cache.starts_with('/') ? std::filesystem::path(cache) : home() / ".cache") / "airlock";
}

} // namespace airlock
