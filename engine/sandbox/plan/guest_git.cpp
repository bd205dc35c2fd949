#include "engine/sandbox/plan/guest_git.h"

#include "engine/host/environment.h"
#include "engine/host/git.h"

namespace airlock {
namespace {

std::string quotedForGit(std::string_view text) {
    std::string quoted = "\"";
    for (const char character : text) {
        if (character == '"' || character == '\\' || character == '\n') quoted += '\\';
        quoted += character == '\n' ? 'n' : character;
    }
    return quoted + '"';
}

std::string gitConfigEntry(const std::string& key, const std::string& value) {
    const auto first = key.find('.');
    const auto last = key.rfind('.');
    const auto subsection = first == last ? "" : " " + quotedForGit(key.substr(first + 1, last - first - 1));
    return "[" + key.substr(0, first) + subsection + "]\n\t" + key.substr(last + 1) + " = " + quotedForGit(value) +
           "\n";
}

} // namespace

std::map<std::string, std::string> hostIdentityFor(const std::filesystem::path& project,
                                                   const Environment& environment) {
    std::map<std::string, std::string> identity;
    const auto take = [&](const char* key, const char* variable) {
        if (const auto value = environment.get(variable).value_or(""); !value.empty()) identity[key] = value;
    };
    take("user.email", "EMAIL");
    for (const auto& [key, value] : readGitSettings(R"(^(user|author|committer)\.(name|email)$)", project, environment))
        identity[key] = value;
    take("author.name", "GIT_AUTHOR_NAME");
    take("author.email", "GIT_AUTHOR_EMAIL");
    take("committer.name", "GIT_COMMITTER_NAME");
    take("committer.email", "GIT_COMMITTER_EMAIL");
    return identity;
}

std::string guestGitConfig(const GitConfig& config, const std::filesystem::path& project,
                           const Environment& environment) {
    std::string text;
    if (config.identity) {
        for (const auto& [key, value] : hostIdentityFor(project, environment)) text += gitConfigEntry(key, value);
    }
    // Both sides share one work tree, so they must agree on its line endings.
    for (const auto& [key, value] : readGitSettings(R"(^core\.(autocrlf|eol)$)", project, environment))
        text += gitConfigEntry(key, value);
    for (const auto& [key, value] : config.settings) text += gitConfigEntry(key, value);
    return text;
}

} // namespace airlock
