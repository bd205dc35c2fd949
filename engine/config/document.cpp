#include "engine/config/document.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/config/syntax.h"

namespace airlock {
namespace {

std::string readBytes(const std::filesystem::path& file) {
    std::optional<std::string> bytes;
    try {
        bytes = readFile(file, configLimits::maxFileBytes);
    } catch (const Error& error) {
        throw ConfigError(printable(error.what()));
    }
    if (!bytes) throwConfigError({file.string()}, "", "it is a symlink to a file that does not exist");
    return std::move(*bytes);
}

} // namespace

std::optional<std::filesystem::path> findDocument(const std::filesystem::path& stem,
                                                  std::vector<std::string>& warnings) {
    std::optional<std::filesystem::path> found;
    for (const char* extension : configExtensions) {
        const std::filesystem::path file = stem.string() + extension;
        // A broken symlink counts as a file: skipping it would silently drop its rules.
        std::error_code ignored;
        if (!std::filesystem::exists(std::filesystem::symlink_status(file, ignored))) continue;
        if (found && std::filesystem::equivalent(*found, file, ignored)) continue; // on a disk that folds case
        if (!found)
            found = file;
        else
            warnings.push_back(describeProblem({file}, "", "not read, as " + found->filename().string() + " exists"));
    }
    return found;
}

ConfigFormat formatOf(const std::filesystem::path& file) {
    const std::string extension = lowerCase(file.extension().string());
    return extension == ".toml" ? ConfigFormat::Toml : extension == ".json" ? ConfigFormat::Json : ConfigFormat::Yaml;
}

ConfigNode readDocument(const std::filesystem::path& file) {
    return parseDocument(readBytes(file), file);
}

ConfigNode parseDocument(std::string_view bytes, const std::filesystem::path& file) {
    const std::string text = decodeConfigText(bytes, file);
    const auto format = formatOf(file);
    const auto parse = format == ConfigFormat::Toml ? parseToml : format == ConfigFormat::Json ? parseJson : parseYaml;
    NodeMaker maker(file);
    ConfigNode root = parse(text, maker);
    if (root.kind == ConfigNode::Kind::Null) return maker.make(ConfigNode::Kind::Table, 1, 0);
    if (root.kind != ConfigNode::Kind::Table) maker.fail(root.line, "expected a table of keys and their values");
    return root;
}

} // namespace airlock
