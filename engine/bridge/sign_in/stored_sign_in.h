// One service's tokens as the vault stores them, and the placeholders that the guest gets for them.
//
// A placeholder for a JWT keeps the claims, which clients read, and has a fixed word in place of the signature. Any
// placeholder for the access token stands for the newest one, so a refresh in one sandbox disturbs no other.
#pragma once

#include "engine/vault/vault.h"

namespace airlock {

struct StoredSignIn {
    /// Throws Error if a newer airlock wrote the fields.
    static StoredSignIn from(SignInFields fields);
    SignInFields fields() const;

    bool isSignedIn() const { return !accessToken.empty(); }
    bool hasExpired() const;
    /// An email address, or else the subject. Empty if the tokens do not say.
    std::string account() const;

    /// Applies a token response. Throws Error if it has no access token.
    void take(const std::string& json);
    /// What remains after a logout: only which account was signed in.
    StoredSignIn signedOut() const { return {.tokenUrl = tokenUrl, .subject = subject}; }

    /// These three return placeholders, never real tokens.
    std::string accessPlaceholder() const;
    std::string tokenResponse() const;
    std::string expand(const std::string& credentialsTemplate) const;

    static bool isAccessPlaceholder(std::string_view token);
    static bool isRefreshPlaceholder(std::string_view token);
    /// Whether the placeholder is from the current login. isNewest() also requires it to be from the latest refresh.
    bool isOfThisLogin(std::string_view refreshPlaceholder) const;
    bool isNewest(std::string_view refreshPlaceholder) const;

    /// The endpoint that issued the tokens. They are never sent to a different one.
    std::string tokenUrl;
    std::string subject;
    /// Random ids. `login` changes with each login, and `generation` with each refresh.
    std::string login;
    std::string generation;
    std::string accessToken;
    std::string refreshToken;
    std::string idToken;
    std::string scope;
    std::string clientId;
    std::string clientSecret;
    /// Unix time, in seconds. `expiresAt` is 0 if unknown.
    int64_t refreshedAt = 0;
    int64_t expiresAt = 0;
};

/// 32 hex digits.
std::string randomWord();

} // namespace airlock
