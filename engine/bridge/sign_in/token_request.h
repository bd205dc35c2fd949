// A request to an OAuth token or revocation endpoint. The host always serialises the body again from these fields, so
// the server cannot parse it differently.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace airlock {

struct TokenRequest {
    /// Accepts a form, or a JSON object of strings. Throws Error for anything else, and for a form that repeats a
    /// field.
    static TokenRequest parse(std::string_view body, bool isJson);

    std::string body() const;
    const char* contentType() const { return isJson ? "application/json" : "application/x-www-form-urlencoded"; }
    /// Empty if it has no such field.
    std::string operator[](const std::string& name) const { return fields.contains(name) ? fields.at(name) : ""; }

    /// The client id in `basicCredentials`, decoded. Empty if there are none.
    std::string basicClientId() const;

    std::map<std::string, std::string> fields;
    bool isJson = false;
    /// "id:secret" from HTTP Basic client authentication (RFC 6749, section 2.3.1), or empty.
    std::string basicCredentials;
};

} // namespace airlock
