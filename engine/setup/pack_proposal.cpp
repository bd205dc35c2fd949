#include "engine/setup/pack_proposal.h"

#include "engine/base/directory.h"
#include "engine/base/text.h"
#include "engine/config/edit/splices.h"
#include "engine/config/packs/pack_definition.h"

#include <QRegularExpression>

#include <algorithm>

namespace airlock {
namespace {

constexpr size_t maxVersionFileBytes = 4096;

struct PackSign {
    const char* file;
    const char* pack;
    /// The name prefix of images that already include the pack's tools.
    const char* image = nullptr;
    /// The pack argument whose value is in the file.
    const char* argument = nullptr;
};

constexpr PackSign packSigns[] = {{".nvmrc", "nodejs", nullptr, "node-version"},
                                  {".node-version", "nodejs", nullptr, "node-version"},
                                  {"package.json", "nodejs", "node:"},
                                  {".python-version", "python", nullptr, "python-version"},
                                  {"uv.lock", "python"},
                                  {"pyproject.toml", "python", "python:"},
                                  {"requirements.txt", "python", "python:"},
                                  {"Cargo.toml", "rust", "rust:"},
                                  {"go.mod", "go", "golang:"},
                                  {"pom.xml", "java"},
                                  {"build.gradle", "java"},
                                  {"build.gradle.kts", "java"},
                                  {"mise.toml", "mise"},
                                  {".mise.toml", "mise"}};

} // namespace

std::string ProposedPack::toml() const {
    std::vector<std::string> pairs;
    for (const auto& [key, value] : arguments)
        pairs.push_back(key + " = " +
                        (value == "true" || value == "false" ? value : renderValue(value, ConfigFormat::Json)));
    return name + R"( = { version = "1")" + (pairs.empty() ? "" : ", args = { " + join(pairs) + " }") + " }\n";
}

bool ProposedPack::isValid() const {
    const auto pack = std::ranges::find(builtInPacks(), name, &PackDefinition::name);
    return pack != builtInPacks().end() && std::ranges::all_of(arguments, [&](const auto& given) {
               const auto argument = std::ranges::find(pack->arguments, given.first, &PackDefinition::Argument::key);
               return argument != pack->arguments.end() && (argument->isBoolean || argument->takes(given.second));
           });
}

std::map<std::string, std::string> toolPacks() {
    std::map<std::string, std::string> labels;
    for (const auto& pack : builtInPacks()) {
        if (pack.kind == PackDefinition::Kind::Tool && !pack.script.empty()) labels[pack.name] = pack.label;
    }
    return labels;
}

std::vector<ProposedPack> packsSuggestedIn(const std::filesystem::path& project, const std::string& image,
                                           std::vector<std::string>& evidence) {
    std::vector<ProposedPack> packs;
    std::error_code unreadable;
    for (const auto& sign : packSigns) {
        if (!exists(project / sign.file, unreadable) || (sign.image && image.starts_with(sign.image)) ||
            std::ranges::contains(packs, sign.pack, &ProposedPack::name))
            continue;
        ProposedPack pack{sign.pack};
        if (sign.argument) {
            const auto text =
                QString::fromStdString(Directory(project).read(sign.file, maxVersionFileBytes).value_or(""));
            static const QRegularExpression word(R"(^[ \t\x{feff}]*([^\s#\x{feff}]+))",
                                                 QRegularExpression::MultilineOption);
            pack.arguments[sign.argument] = word.match(text).captured(1).toStdString();
        }
        // pyenv keeps the names of its environments in that file too.
        if (sign.argument && pack.name == "python" && !pack.arguments[sign.argument].contains('.')) continue;
        if (!pack.isValid()) continue;
        packs.push_back(std::move(pack));
        if (!std::ranges::contains(evidence, sign.file)) evidence.emplace_back(sign.file);
    }
    return packs;
}

} // namespace airlock
