#include "engine/proxy/http/masking.h"

#include "engine/base/text.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

namespace airlock::http {
namespace {

constexpr size_t maxMaskedNameBytes = 100;

std::string percentDecoded(std::string_view text) {
    std::string decoded;
    for (size_t at = 0; at < text.size(); ++at) {
        unsigned char byte = text[at];
        if (byte == '%' && at + 2 < text.size() &&
            std::from_chars(&text[at + 1], &text[at + 2] + 1, byte, 16).ptr == &text[at + 2] + 1)
            at += 2;
        decoded += static_cast<char>(byte);
    }
    return decoded;
}

/// Matches on the name's suffix, so that `author`, `keyword` and `max_tokens` stay readable.
bool namesCredential(std::string_view written) {
    constexpr std::array<std::string_view, 18> endings{
        "key",    "token",     "secret",     "password",    "passwd", "pwd",     "passphrase", "auth",  "authorization",
        "cookie", "signature", "credential", "credentials", "jwt",    "session", "sessionid",  "keyid", "assertion"};
    auto name = lowerCase(percentDecoded(written));
    std::erase_if(name, [](char letter) { return letter < 'a' || letter > 'z'; });
    return name == "sig" || name == "sid" || name == "pass" ||
           std::ranges::any_of(endings, [&](std::string_view ending) { return name.ends_with(ending); });
}

/// Whether a value is an encoded URL with a credential in its own query.
bool encodesCredential(std::string_view value) {
    const auto url = value.contains('%') ? percentDecoded(value) : "";
    for (size_t at = url.find('?'); at < url.size(); at = url.find('&', at + 1)) {
        const auto name = std::string_view(url).substr(at + 1, maxMaskedNameBytes);
        if (name.contains('=') && namesCredential(name.substr(0, name.find('=')))) return true;
    }
    return false;
}

bool isNameCharacter(char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 || std::string_view("_-%.").contains(letter);
}

/// Where the value of the name `text[begin, end)` starts and ends. Both are `end` if it has none.
std::pair<size_t, size_t> valueAfter(std::string_view text, size_t begin, size_t end) {
    const auto skip = [&](size_t from, std::string_view letters) {
        return std::min(text.find_first_not_of(letters, from), text.size());
    };
    size_t start = skip(end, "\\\"' ");
    if (start < text.size() && (text[start] == '=' || text[start] == ':')) {
        start = skip(start + 1, " \t\\");
        // In JSON, the value may be on the next line.
        if (const size_t next = skip(start, " \t\r\n");
            text.substr(next).starts_with('"') && text.substr(end).starts_with('"'))
            start = next;
    } else if (!text.substr(begin).starts_with("--") || start == end) {
        return {end, end};
    }
    if (start < text.size() && (text[start] == '"' || text[start] == '\'')) {
        const bool isNested = text[start - 1] == '\\'; // in a string, where its own quotes are escaped
        size_t last = start + 1;
        while (last < text.size() && text[last] != text[start] && text[last] != '\n')
            last += text[last] == '\\' && !isNested ? 2 : 1;
        return {start + 1,
                std::min(last - (isNested && last > start + 1 && text[last - 1] == '\\' ? 1 : 0), text.size())};
    }
    // These headers have several words, of which any may be the credential.
    const auto name = lowerCase(text.substr(begin, end - begin));
    const bool isHeader = (name.ends_with("authorization") || name.ends_with("cookie")) && text[end] == ':';
    size_t last = text.find_first_of(isHeader ? "\"'\r\n" : " &,\"'{}\r\n", start);
    if (isHeader)
        last = std::min({last, text.find(" -", start), text.find(" http", start)}); // a command's next argument
    return {start, std::min(last, text.size())};
}

/// The same for the password of "://user:password@host", and of "-u user:password".
std::pair<size_t, size_t> passwordAfter(std::string_view text, size_t begin, size_t end) {
    const auto name = text.substr(begin, end - begin);
    const bool isUrl = text.substr(end).starts_with("://");
    const bool isOption =
        (name == "-u" || name == "--user") && end < text.size() && (text[end] == ' ' || text[end] == '=');
    const bool isJoined = name.size() > 2 && name.starts_with("-u") && text.substr(end).starts_with(':');
    if (!isUrl && !isOption && !isJoined) return {end, end};
    const size_t start = isJoined ? begin : end + (isUrl ? 3 : 1);
    const auto word = text.substr(start, text.find_first_of(isUrl ? "/?# \"'\r\n" : " ", start) - start);
    const size_t colon = word.find(':');
    const size_t last = isUrl ? word.rfind('@') : word.size();
    if (last == word.npos || (!isUrl && colon == word.npos)) return {end, end};
    return {start + (colon < last ? colon + 1 : 0), start + last};
}

} // namespace

std::string maskQuery(std::string_view url) {
    size_t at = std::min(url.find_first_of("?#;"), url.size());
    std::string masked(url.substr(0, at));
    if (const size_t scheme = masked.find("://"); scheme != std::string::npos) {
        const auto [start, last] = passwordAfter(masked, scheme, scheme);
        if (last > start) masked.replace(start, last - start, maskedValue);
    }
    while (at < url.size()) {
        const auto parameter = url.substr(at, url.find_first_of("&#;?", at + 1) - at);
        const size_t equals = parameter.find('=');
        const auto name = parameter.substr(1, equals - 1);
        // OAuth's authorization code has so common a name that it counts only here.
        const bool isMasked =
            equals != parameter.npos && equals + 1 < parameter.size() &&
            (name == "code" || namesCredential(name) || encodesCredential(parameter.substr(equals + 1)));
        masked += isMasked ? std::string(parameter.substr(0, equals + 1)) + maskedValue : std::string(parameter);
        at = isMasked ? std::min(url.find_first_of("&#", at + 1), url.size()) : at + parameter.size();
    }
    return masked;
}

std::string maskText(std::string_view text) {
    std::string masked;
    size_t copied = 0;
    for (size_t begin = 0; begin < text.size();) {
        size_t end = begin;
        while (end < text.size() && isNameCharacter(text[end])) ++end;
        const bool isCredential =
            end > begin && end - begin <= maxMaskedNameBytes && namesCredential(text.substr(begin, end - begin));
        const auto [start, last] = isCredential ? valueAfter(text, begin, end) : passwordAfter(text, begin, end);
        if (last > start) masked.append(text.substr(copied, start - copied)).append(maskedValue);
        if (last > start) copied = last;
        begin = std::max(last, begin + 1);
    }
    return masked.append(text.substr(copied));
}

} // namespace airlock::http
