#include "engine/bridge/ssh_agent/ssh_keys.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/config/decoding.h"
#include "engine/host/environment.h"
#include "engine/host/installation.h"

#include <QCryptographicHash>
#include <QRegularExpression>

namespace airlock {
namespace {

constexpr size_t maxPublicKeyBytes = 64 << 10;

std::string decodedKey(const QString& base64) {
    return QByteArray::fromBase64(base64.toLatin1()).toStdString();
}

} // namespace

std::string fingerprintOf(std::string_view key) {
    return "SHA256:" + QCryptographicHash::hash(key, QCryptographicHash::Sha256)
                           .toBase64(QByteArray::OmitTrailingEquals)
                           .toStdString();
}

std::string fingerprintOfFile(const std::filesystem::path& path) {
    static const QRegularExpression line(R"(^\s*[\w@.-]+[ \t]+(AAAA[A-Za-z0-9+/=]+))",
                                         QRegularExpression::MultilineOption);
    const auto file = path.extension() == ".pub" ? path : std::filesystem::path(path.string() + ".pub");
    const auto match =
        line.match(QString::fromStdString(decodeConfigText(readFile(file, maxPublicKeyBytes).value_or(""), file)));
    if (!match.hasMatch()) {
        throw ConfigError("ssh_agent.keys: there is no public key in " + file.string() +
                          ". Name the key's .pub file, or its fingerprint from `ssh-add -l`.");
    }
    return fingerprintOf(decodedKey(match.captured(1)));
}

bool addKnownHost(SshKeys& keys, const Pattern& host, const Environment& environment) {
    // ssh-keygen handles hashed names, wildcards and negations.
    const auto program = findProgram("ssh-keygen", environment.get("PATH").value_or(""));
    if (!program) throw Error("[ssh_agent] needs ssh-keygen on this machine. Install OpenSSH's client.");
    const auto name = host.port == 22 ? host.host : "[" + host.host + "]:" + std::to_string(host.port.value());
    std::string found;
    for (const auto& file :
         {environment.home() / ".ssh/known_hosts", std::filesystem::path("/etc/ssh/ssh_known_hosts")})
        found += runCommand({.arguments = {*program, "-F", name, "-f", file}}).output;

    static const QRegularExpression line(R"(^(@\S+[ \t]+)?[^#@\s]\S*[ \t]+(\S+)[ \t]+(AAAA[A-Za-z0-9+/=]+))",
                                         QRegularExpression::MultilineOption);
    std::map<QString, QString> types;
    std::set<QString> revoked;
    for (const auto& match : line.globalMatch(QString::fromStdString(found))) {
        if (match.captured(1).startsWith("@revoked")) revoked.insert(match.captured(3));
        if (!match.hasCaptured(1)) types[match.captured(3)] = match.captured(2);
    }
    std::erase_if(types, [&](const auto& entry) { return revoked.contains(entry.first); });
    for (const auto& [key, type] : types) {
        keys.hosts.try_emplace(decodedKey(key), name);
        keys.knownHosts += name + " " + (type + " " + key).toStdString() + "\n";
    }
    return !types.empty();
}

} // namespace airlock
