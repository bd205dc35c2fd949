#include "engine/tools/npm_settings.h"

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/image/http.h"
#include "engine/tools/limits.h"

#include <QRegularExpression>
#include <QStringDecoder>

#include <algorithm>

namespace airlock {
namespace {

constexpr std::string_view npmVariablePrefix = "npm_config_";

/// A key or a value of an INI file, without its quotes or the comment after it.
std::string iniText(const QString& raw) {
    static const QRegularExpression quoted(R"re(\A(?:'([^']*)'|("(?:[^"\\]|\\.)*"))\s*(?:[;#].*)?\z)re");
    static const QRegularExpression beforeComment(R"(\A(?:[^\\;#]|\\.?)*+)");
    static const QRegularExpression escape(R"(\\([\\;#]))");
    const auto text = raw.trimmed();
    const auto match = quoted.match(text);
    if (match.hasCaptured(1)) return match.captured(1).toStdString();
    if (match.hasCaptured(2)) {
        const auto parsed = QJsonDocument::fromJson("[" + match.captured(2).toUtf8() + "]");
        return parsed[0].toString(match.captured(2).sliced(1).chopped(1)).toStdString();
    }
    return beforeComment.match(text).captured().trimmed().replace(escape, "\\1").toStdString();
}

/// "//host:port/path", as the keys of credentials start.
std::string credentialPrefix(QUrl url) {
    if (url.port() == (url.scheme() == "https" ? 443 : 80)) url.setPort(-1);
    const auto without = QUrl::RemoveScheme | QUrl::RemoveUserInfo | QUrl::RemoveQuery | QUrl::RemoveFragment;
    return url.toEncoded(without | QUrl::NormalizePathSegments).toStdString();
}

} // namespace

NpmSettings::NpmSettings(const Environment& environment) : NpmSettings(environment, QUrl(AIRLOCK_NPM_REGISTRY)) {}

NpmSettings::NpmSettings(const Environment& environment, QUrl defaultRegistry)
    : environment(environment), defaultRegistry(std::move(defaultRegistry)) {
    for (const auto& [name, value] : environment.variables) { // lower case comes last, and wins
        if (!lowerCase(name).starts_with(npmVariablePrefix) || value.empty()) continue;
        auto key = name.substr(npmVariablePrefix.size());
        if (!key.starts_with("//")) key = lowerCase(key);
        if (!key.starts_with("//") && !key.starts_with('@')) std::ranges::replace(key, '_', '-');
        settings[key] = expand(qt(value).trimmed().toStdString(), name);
    }
    const auto named = valueOf("userconfig");
    userConfig = expandPath(named.empty() ? "~/.npmrc" : named, environment.home(), {});
    readUserConfig();
}

void NpmSettings::readUserConfig() {
    if (std::error_code unreadable; is_character_file(userConfig, unreadable)) return; // /dev/null stands for none
    const auto source = userConfig.string();
    // Like npm, tolerate invalid UTF-8, which a comment may contain.
    const auto bytes = readFile(userConfig, ToolLimits::settingsBytes).value_or("");
    QString text = QStringDecoder(QStringConverter::encodingForData(bytes).value_or(QStringConverter::Utf8))(bytes);
    if (text.contains(QChar::Null)) throw Error(printable(source) + " contains a NUL byte. Save it as UTF-8.");
    std::map<std::string, Setting> read;
    for (const auto& untrimmed : text.remove(QChar::ByteOrderMark).replace('\r', '\n').split('\n')) {
        const auto line = untrimmed.trimmed();
        if (line.startsWith('[') && line.endsWith(']')) break; // npm ignores settings in a section
        if (line.startsWith('#') || line.startsWith(';') || !line.contains('=')) continue;
        const auto key = expand(iniText(line.section('=', 0, 0)), source).value;
        auto setting = expand(iniText(line.section('=', 1)), source);
        if (key == "noproxy[]") {
            read["noproxy"].value += setting.value + ",";
        } else {
            read[key] = std::move(setting);
        }
    }
    settings.merge(read);
}

/// Replaces ${NAME}, and ${NAME?}, which may be unset.
NpmSettings::Setting NpmSettings::expand(const std::string& text, const std::string& source) const {
    static const QRegularExpression reference(R"((\\?)\$\{([^${}?]+)(\??)\})");
    Setting setting{.source = source};
    const auto whole = qt(text);
    qsizetype done = 0;
    for (const auto& match : reference.globalMatch(whole)) {
        setting.value += whole.sliced(done, match.capturedStart() - done).toStdString();
        done = match.capturedEnd();
        const auto name = match.captured(2).toStdString();
        if (match.capturedLength(1) > 0) {
            setting.value += match.captured().sliced(1).toStdString();
        } else if (const auto value = environment.get(name)) {
            setting.value += *value;
        } else if (match.capturedLength(3) == 0) {
            setting.unsetVariable = name;
        }
    }
    setting.value += whole.sliced(done).toStdString();
    return setting;
}

std::string NpmSettings::valueOf(const std::string& key) const {
    const auto found = settings.find(key);
    if (found == settings.end() || !found->second.unsetVariable.empty()) return "";
    const auto& value = found->second.value;
    return value == "null" || value == "false" ? "" : value;
}

QUrl NpmSettings::configuredRegistry(const std::string& package) const {
    const auto scope = package.starts_with('@') ? package.substr(0, package.find('/')) : "";
    for (const auto& key : {scope + ":registry", std::string("registry")}) {
        const auto found = settings.find(key);
        if (found == settings.end()) continue;
        const auto& [value, source, unsetVariable] = found->second;
        const auto subject = "the npm setting " + key + " in " + printable(source);
        if (!unsetVariable.empty())
            throw Error(subject + " refers to the variable " + printable(unsetVariable) + ", which is not set.");
        if (value.empty()) continue;
        const QUrl url(qt(value), QUrl::StrictMode);
        if (!url.isValid() || url.host().isEmpty() || (url.scheme() != "https" && url.scheme() != "http"))
            throw Error(subject + " is not a URL. Write it as https://HOST/ or https://HOST/PATH/.");
        return url;
    }
    return defaultRegistry;
}

QUrl NpmSettings::registryFor(const std::string& package) const {
    auto url = configuredRegistry(package).adjusted(QUrl::RemoveUserInfo | QUrl::RemoveQuery | QUrl::RemoveFragment);
    if (!url.path().endsWith('/')) url.setPath(url.path(QUrl::FullyEncoded) + '/', QUrl::StrictMode);
    return url;
}

QUrl NpmSettings::tarballUrl(const std::string& package, const std::string& address) const {
    auto registry = registryFor(package);
    const auto url = registry.resolved(QUrl(qt(address)));
    if (url.host() != defaultRegistry.host() || isSameOrigin(url, registry)) return url;
    registry.setPath(registry.path(QUrl::FullyEncoded) + url.path(QUrl::FullyEncoded).mid(1), QUrl::StrictMode);
    return registry;
}

QByteArray NpmSettings::authorizationAt(const std::string& prefix) const {
    const auto part = [&](const char* name) { return QByteArray::fromStdString(valueOf(prefix + name)).trimmed(); };
    QByteArray header;
    if (const auto token = part(":_authToken"); !token.isEmpty()) {
        header = "Bearer " + token;
    } else if (const auto login = part(":_auth"); !login.isEmpty()) {
        header = "Basic " + login;
    } else if (const auto user = part(":username"); !user.isEmpty() && !part(":_password").isEmpty()) {
        header = "Basic " + (user + ":" + QByteArray::fromBase64(part(":_password"))).toBase64();
    }
    if (std::ranges::any_of(header, [](char byte) { return byte < ' ' || byte > '~'; })) {
        throw Error("the npm credential for " + printable(prefix) +
                    " contains a line break or another character that HTTP does not allow. Copy it again.");
    }
    return header;
}

/// The longest prefix of whole path segments wins.
QByteArray NpmSettings::authorizationByPrefix(const QUrl& url) const {
    for (auto prefix = credentialPrefix(url); prefix.size() > 2;) {
        if (auto header = authorizationAt(prefix); !header.isEmpty()) return header;
        prefix.resize(prefix.ends_with('/') ? prefix.size() - 1 : prefix.rfind('/') + 1);
    }
    return {};
}

QByteArray NpmSettings::authorizationFor(const std::string& package, const QUrl& url) const {
    const auto registry = configuredRegistry(package);
    const bool isRegistry = isSameOrigin(url, registry);
    // A credential's key has no scheme, so a redirect could otherwise get a token sent over plain HTTP.
    if (!isRegistry && url.scheme() != "https") return {};
    if (auto header = authorizationByPrefix(url); !header.isEmpty() || !isRegistry) return header;
    // Some registries keep their tarballs under another path.
    if (registry.userInfo().isEmpty()) return authorizationByPrefix(registryFor(package));
    return "Basic " + (registry.userName() + ":" + registry.password()).toUtf8().toBase64();
}

Environment NpmSettings::networkEnvironment() const {
    auto result = environment;
    auto& variables = result.variables;
    for (const char* key : {"proxy", "https-proxy"}) {
        if (const auto proxy = valueOf(key); !proxy.empty()) variables["https_proxy"] = variables["http_proxy"] = proxy;
    }
    if (const auto exempt = valueOf("noproxy"); !exempt.empty()) variables["no_proxy"] = exempt;

    std::error_code unreadable;
    if (const auto named = valueOf("cafile"); !named.empty()) {
        const auto file = expandPath(named, environment.home(), {});
        if (!readFile(file, ImageLimits::documentBytes).value_or("").contains("-----BEGIN CERTIFICATE")) {
            throw Error("the npm setting cafile in " + printable(settings.at("cafile").source) + " names " +
                        printable(named) + ", which is missing or contains no PEM certificate.");
        }
        variables["SSL_CERT_FILE"] = file;
    } else if (const auto extra = environment.get("NODE_EXTRA_CA_CERTS").value_or("");
               variables["SSL_CERT_FILE"].empty() && std::filesystem::is_regular_file(extra, unreadable)) {
        variables["SSL_CERT_FILE"] = extra;
    }
    return result;
}

std::string NpmSettings::loginAdvice(const QUrl& url) const {
    const auto prefix = credentialPrefix(url.adjusted(QUrl::RemovePath));
    for (const auto& [key, setting] : settings) {
        if (!key.starts_with(prefix) || setting.unsetVariable.empty()) continue;
        return "Set the variable " + printable(setting.unsetVariable) + ", which " + printable(setting.source) +
               " refers to.";
    }
    return "Run `npm login`, or check " + printable(prefix) + "/:_authToken in " + printable(userConfig.string()) + ".";
}

} // namespace airlock
