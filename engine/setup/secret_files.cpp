#include "engine/setup/secret_files.h"

#include "engine/base/text.h"
#include "engine/workspace/path_pattern.h"

#include <algorithm>
#include <deque>
#include <fnmatch.h>
#include <fstream>

namespace airlock {
namespace {

constexpr size_t maxSecretDepth = 4;
constexpr size_t maxEntriesSearched = 10'000;
constexpr size_t maxSecretFiles = 50;
constexpr size_t searchedBytes = 16 << 10;

struct SecretSign {
    const char* name;
    /// Text that the file must contain. Without it, the file is a certificate or ordinary settings.
    std::string_view content;
};

constexpr SecretSign secretSigns[] = {{".env"},
                                      {".env.*"},
                                      {"*.env"},
                                      {".dev.vars"},
                                      {".netrc"},
                                      {".git-credentials"},
                                      {"*.p12"},
                                      {"*.pfx"},
                                      {"*.tfstate"},
                                      {"*.tfstate.backup"},
                                      {"master.key"},
                                      {"credentials.json"},
                                      {"secrets.json"},
                                      {"secrets.y*ml"},
                                      {"secrets.toml"},
                                      {"*.pem", "PRIVATE KEY"},
                                      {"*.key", "PRIVATE KEY"},
                                      {"id_*", "PRIVATE KEY"},
                                      {"*service*account*.json", "PRIVATE KEY"},
                                      {".npmrc", ":_auth"},
                                      {".pypirc", "password"}};
constexpr const char* publicSamples[] = {"*example*",  "*sample*", "*template*", "*.dist",
                                         "*.defaults", "*.tpl",    "*.tmpl"};
/// Keys in these are dependencies' or test data, which a build needs.
constexpr std::string_view skippedDirectories[] = {".git",  ".airlock", "node_modules", "vendor", "venv",
                                                   ".venv", "target",   "build",        "dist",   "test",
                                                   "tests", "testdata", "fixtures"};

bool looksSecret(const std::filesystem::path& file) {
    const auto name = lowerCase(file.filename().native());
    const auto isNamed = [&](const char* glob) { return fnmatch(glob, name.c_str(), 0) == 0; };
    const auto* sign = std::ranges::find_if(secretSigns, isNamed, &SecretSign::name);
    std::error_code unreadable;
    if (sign == std::end(secretSigns) || std::ranges::any_of(publicSamples, isNamed) ||
        !is_regular_file(file, unreadable))
        return false;
    std::string text(searchedBytes, '\0');
    text.resize(std::ifstream(file, std::ios::binary).read(text.data(), searchedBytes).gcount());
    return !text.empty() && text.contains(sign->content);
}

} // namespace

std::vector<std::string> findSecretFiles(const std::filesystem::path& project, const std::vector<MaskConfig>& masks) {
    std::vector<PathPattern> hidden;
    for (const auto& mask : masks) {
        for (const auto& path : mask.paths)
            hidden.push_back(path.contains('*') ? *PathPattern::parse(path) : PathPattern::literal(path));
    }

    std::vector<std::string> found;
    size_t searched = 0;
    for (std::deque<std::string> pending{""}; !pending.empty(); pending.pop_front()) {
        std::error_code ignored;
        for (std::filesystem::directory_iterator entry(project / pending.front(), ignored);
             entry != end(entry) && ++searched <= maxEntriesSearched && found.size() < maxSecretFiles;
             entry.increment(ignored)) {
            const auto name = entry->path().filename().string();
            auto path = pending.front() + name;
            // A config cannot name an unprintable path, and would misread one with `*` or a leading `~`.
            if (printable(path) != path || path.contains('*') || path.starts_with('~')) continue;
            if (!entry->is_symlink(ignored) && entry->is_directory(ignored)) {
                if (static_cast<size_t>(std::ranges::count(path, '/')) < maxSecretDepth &&
                    !std::ranges::contains(skippedDirectories, name))
                    pending.push_back(path + "/");
            } else if (!entry->is_symlink(ignored) && looksSecret(entry->path()) &&
                       strongestMatch(hidden, path) < PathPattern::Match::At) {
                found.push_back(std::move(path));
            }
        }
        if (searched > maxEntriesSearched) break;
    }
    std::ranges::sort(found);
    return found;
}

} // namespace airlock
