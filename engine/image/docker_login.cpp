#include "engine/image/docker_login.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/config/registry_mirrors.h"
#include "engine/host/installation.h"
#include "engine/image/docker_files.h"
#include "engine/image/limits.h"

namespace airlock {
namespace {

std::optional<RegistryLogin> askHelper(const std::string& name, const std::string& server,
                                       const Environment& environment, const std::stop_token& stop) {
    const auto program = name.contains('/')
                             ? std::nullopt
                             : findProgram("docker-credential-" + name, environment.get("PATH").value_or(""));
    if (!program) return std::nullopt;
    auto input = Pipe::make();
    writeAll(input.writeEnd, server, "to " + program->string());
    input.writeEnd = nullptr;
    // Not in the project, whose files a helper's interpreter might load.
    const auto answer = runCommandWithin({{*program, "get"}, environment.assignments(), {{0, input.readEnd}}, "/"},
                                         ImageLimits::helperTime, stop);
    const auto found = jsonObjectIn(answer ? answer->output : "");
    if (stringIn(found["Secret"]).empty()) return std::nullopt;
    return RegistryLogin{stringIn(found["Username"]), stringIn(found["Secret"])};
}

/// A key is a host, a URL whose path means nothing, or Podman's HOST/NAMESPACE. The longest that fits wins.
QJsonValue entryFor(const QJsonValue& table, const ImageReference& image) {
    const auto entries = table.toObject();
    QJsonValue best;
    qsizetype bestLength = -1;
    for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
        const auto key = entry.key().section("://", -1);
        if (canonicalRegistry(key.section('/', 0, 0).toStdString()) != image.registry) continue;
        auto path = key.section('/', 1, -1, QString::SectionSkipEmpty);
        if (entry.key().contains("://") || path == "v1" || path == "v2") path.clear();
        const bool fits = path.isEmpty() || qt(image.repository + "/").startsWith(path + "/");
        // Docker Desktop keeps its own tokens under Docker Hub's URL, as in /v1/access-token.
        const bool isLogin = !key.contains("/v1/") || key.endsWith("/v1/");
        if (!fits || !isLogin || path.size() <= bestLength || entry.value() == QJsonObject()) continue;
        best = entry.value();
        bestLength = path.size();
    }
    return best;
}

/// `server` is the registry's name for a credential helper.
std::optional<RegistryLogin> loginIn(const QJsonObject& config, const ImageReference& image, const std::string& server,
                                     const Environment& environment, const std::stop_token& stop) {
    const auto helper = entryFor(config["credHelpers"], image).toString(config["credsStore"].toString()).toStdString();
    if (!helper.empty()) {
        if (auto login = askHelper(helper, server, environment, stop)) return login;
    }
    const auto saved = entryFor(config["auths"], image).toObject();
    if (auto token = stringIn(saved["identitytoken"]); !token.empty())
        return RegistryLogin{RegistryLogin::tokenUser, std::move(token)};
    const auto pair = QByteArray::fromBase64(saved["auth"].toString().toLatin1()).toStdString();
    if (const auto colon = pair.find(':'); colon != pair.npos)
        return RegistryLogin{pair.substr(0, colon), pair.substr(colon + 1)};
    if (stringIn(saved["password"]).empty()) return std::nullopt;
    return RegistryLogin{stringIn(saved["username"]), stringIn(saved["password"])};
}

} // namespace

std::optional<RegistryLogin> dockerLogin(const ImageReference& image, const Environment& environment,
                                         const std::stop_token& stop) {
    const auto server = image.registry == "docker.io" ? "https://index.docker.io/v1/" : image.registry;
    const auto variable = jsonObjectIn(environment.get("DOCKER_AUTH_CONFIG").value_or(""));
    if (auto login = loginIn(variable, image, server, environment, stop)) return login;
    const auto file = readFile(dockerDirectory(environment) / "config.json", ImageLimits::documentBytes);
    return loginIn(jsonObjectIn(file.value_or("")), image, server, environment, stop);
}

std::optional<RegistryLogin> podmanLogin(const ImageReference& image, const Environment& environment,
                                         const std::stop_token& stop) {
    std::vector<std::filesystem::path> files;
    if (const auto named = environment.get("REGISTRY_AUTH_FILE").value_or(""); !named.empty()) {
        files.emplace_back(named);
    } else {
        if (const auto runtime = environment.get("XDG_RUNTIME_DIR").value_or(""); !runtime.empty())
            files.emplace_back(runtime + "/containers/auth.json");
        files.push_back(userConfigDirectory(environment) / "containers/auth.json");
    }
    for (const auto& file : files) {
        if (auto login = loginIn(readableJsonIn(file), image, image.registry, environment, stop)) return login;
    }
    return std::nullopt;
}

} // namespace airlock
