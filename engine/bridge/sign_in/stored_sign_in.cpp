#include "engine/bridge/sign_in/stored_sign_in.h"

#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/config/agent_template.h"
#include "engine/proxy/http/message.h"

#include <QDateTime>
#include <QTimeZone>
#include <QUuid>

#include <algorithm>

namespace airlock {
namespace {

constexpr const char* signInFormatVersion = "1";
/// These marks replace a JWT's signature, so they are valid base64.
constexpr std::string_view accessMark = "airlock-access-token";
constexpr std::string_view idMark = "airlock-identity-tok";
constexpr std::string_view refreshMark = "airlock-refresh-";
/// A token that expires within this margin counts as expired.
constexpr int64_t expiryMarginSeconds = 60;
constexpr int64_t longestLifeSeconds = int64_t{100} * 365 * 24 * 3600;

constexpr std::pair<const char*, std::string StoredSignIn::*> storedTexts[] = {
    {"token_url", &StoredSignIn::tokenUrl},
    {"subject", &StoredSignIn::subject},
    {"login", &StoredSignIn::login},
    {"generation", &StoredSignIn::generation},
    {"access_token", &StoredSignIn::accessToken},
    {"refresh_token", &StoredSignIn::refreshToken},
    {"id_token", &StoredSignIn::idToken},
    {"scope", &StoredSignIn::scope},
    {"client_id", &StoredSignIn::clientId},
    {"client_secret", &StoredSignIn::clientSecret}};

/// Empty unless `token` is a signed JWT. The claims of an unsigned one would reveal the whole token.
QJsonObject claimsOf(const std::string& token) {
    const auto parts = QByteArray::fromStdString(token).split('.');
    if (parts.size() != 3 || parts[2].isEmpty()) return {};
    return QJsonDocument::fromJson(QByteArray::fromBase64(parts[1], QByteArray::Base64UrlEncoding)).object();
}

/// Also searches nested objects, because vendors group their own claims under a URL as the key.
std::string claimIn(const QJsonObject& claims, const QString& name) {
    if (claims.contains(name)) return stringIn(claims[name]);
    for (const auto& nested : claims) {
        if (nested.toObject().contains(name)) return stringIn(nested.toObject().value(name));
    }
    return "";
}

std::string placeholderFor(const std::string& token, std::string_view mark) {
    return (claimsOf(token).isEmpty() ? "" : token.substr(0, token.rfind('.') + 1)) + std::string(mark);
}

std::string refreshPlaceholderOf(const StoredSignIn& signIn) {
    return std::string(refreshMark) + signIn.login + "-" + signIn.generation;
}

} // namespace

std::string randomWord() {
    return QUuid::createUuid().toString(QUuid::Id128).toStdString();
}

StoredSignIn StoredSignIn::from(SignInFields fields) {
    if (!fields.empty() && fields["version"] != signInFormatVersion)
        throw Error("a newer airlock has saved this sign-in. Upgrade, or run `airlock sign-ins remove`.");
    StoredSignIn signIn{.refreshedAt = qt(fields["refreshed_at"]).toLongLong(),
                        .expiresAt = qt(fields["expires_at"]).toLongLong()};
    for (const auto& [name, member] : storedTexts) signIn.*member = fields[name];
    return signIn;
}

SignInFields StoredSignIn::fields() const {
    SignInFields fields{{"version", signInFormatVersion},
                        {"refreshed_at", std::to_string(refreshedAt)},
                        {"expires_at", std::to_string(expiresAt)}};
    for (const auto& [name, member] : storedTexts) fields[name] = this->*member;
    return fields;
}

bool StoredSignIn::hasExpired() const {
    return expiresAt != 0 && expiresAt < QDateTime::currentSecsSinceEpoch() + expiryMarginSeconds;
}

std::string StoredSignIn::account() const {
    const auto email = claimIn(claimsOf(idToken), "email");
    return email.empty() ? subject : email;
}

void StoredSignIn::take(const std::string& json) {
    const auto answer = jsonObjectIn(json);
    const auto access = stringIn(answer["access_token"]);
    if (access.empty() || !http::isFieldValue(access)) throw Error("the server's response has no access token");
    accessToken = access;
    // A refresh response may omit these fields. The old values then stay valid.
    if (const auto value = stringIn(answer["refresh_token"]); !value.empty()) refreshToken = value;
    if (const auto value = stringIn(answer["id_token"]); !value.empty()) idToken = value;
    if (const auto value = stringIn(answer["scope"]); !value.empty()) scope = value;
    subject = stringIn(claimsOf(idToken.empty() ? accessToken : idToken).value("sub"));
    if (login.empty()) login = randomWord();
    generation = randomWord();
    refreshedAt = QDateTime::currentSecsSinceEpoch();
    const auto life = std::clamp<int64_t>(answer["expires_in"].toInteger(), 0, longestLifeSeconds);
    expiresAt = claimsOf(accessToken).value("exp").toInteger(life == 0 ? 0 : refreshedAt + life);
}

std::string StoredSignIn::accessPlaceholder() const {
    return placeholderFor(accessToken, accessMark);
}

std::string StoredSignIn::tokenResponse() const {
    QJsonObject answer{{"access_token", qt(accessPlaceholder())},
                       {"refresh_token", qt(refreshPlaceholderOf(*this))},
                       {"token_type", "Bearer"}};
    if (!idToken.empty()) answer["id_token"] = qt(placeholderFor(idToken, idMark));
    if (!scope.empty()) answer["scope"] = qt(scope);
    const qint64 now = QDateTime::currentSecsSinceEpoch();
    if (expiresAt != 0) answer["expires_in"] = std::max<qint64>(expiresAt, now + 1) - now;
    return jsonLine(answer);
}

std::string StoredSignIn::expand(const std::string& credentialsTemplate) const {
    auto values = jsonObjectIn(tokenResponse());
    values["refreshed_at"] = QDateTime::fromSecsSinceEpoch(refreshedAt, QTimeZone::UTC).toString(Qt::ISODate);
    return expandTemplate(credentialsTemplate, [&](const std::string& name) {
        constexpr std::string_view claim = "claim.";
        return escapedForQuotes(name.starts_with(claim) ? claimIn(claimsOf(idToken), qt(name.substr(claim.size())))
                                                        : values.value(qt(name)).toVariant().toString().toStdString());
    });
}

bool StoredSignIn::isAccessPlaceholder(std::string_view token) {
    return token.ends_with(accessMark);
}

bool StoredSignIn::isRefreshPlaceholder(std::string_view token) {
    return token.starts_with(refreshMark);
}

bool StoredSignIn::isOfThisLogin(std::string_view refreshPlaceholder) const {
    return refreshPlaceholder.starts_with(std::string(refreshMark) + login + "-");
}

bool StoredSignIn::isNewest(std::string_view refreshPlaceholder) const {
    return refreshPlaceholder == refreshPlaceholderOf(*this);
}

} // namespace airlock
