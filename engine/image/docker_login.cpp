#include "engine/image/docker_login.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/host/installation.h"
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

/// Entries may be keyed by a URL.
QJsonValue entryFor(const QJsonValue& table, const QString& host) {
    const auto entries = table.toObject();
    for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
        if (entry.key().section("://", -1).section('/', 0, 0).compare(host, Qt::CaseInsensitive) == 0)
            return entry.value();
    }
    return {};
}

} // namespace

std::filesystem::path dockerFolder(const Environment& environment) {
    return environment.get("DOCKER_CONFIG").value_or(environment.home() / ".docker");
}

std::optional<RegistryLogin> dockerLogin(const std::string& registry, const Environment& environment,
                                         const std::stop_token& stop) {
    const auto config =
        jsonObjectIn(readFile(dockerFolder(environment) / "config.json", ImageLimits::documentBytes).value_or(""));
    const bool isHub = registry == "docker.io";
    const auto host = qt(isHub ? "index.docker.io" : registry);

    const auto helper = entryFor(config["credHelpers"], host).toString(config["credsStore"].toString()).toStdString();
    if (!helper.empty()) {
        if (auto login = askHelper(helper, isHub ? "https://index.docker.io/v1/" : registry, environment, stop))
            return login;
    }
    const auto saved = entryFor(config["auths"], host).toObject();
    if (auto token = stringIn(saved["identitytoken"]); !token.empty())
        return RegistryLogin{RegistryLogin::tokenUser, std::move(token)};
    const auto pair = QByteArray::fromBase64(saved["auth"].toString().toLatin1()).toStdString();
    const auto colon = pair.find(':');
    if (colon == pair.npos) return std::nullopt;
    return RegistryLogin{pair.substr(0, colon), pair.substr(colon + 1)};
}

} // namespace airlock
