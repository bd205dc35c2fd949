// HTTP requests and responses, the same whichever version of the protocol carried them.
//
// The proxy owns framing. It sets Content-Length and Transfer-Encoding from the Body when it writes
// a message, so whoever swaps a body leaves those fields alone. It also refuses to write a field
// or a target that could break out of its line.
#pragma once

#include <kj/async.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock::http {

/// ASCII only, as HTTP compares names.
bool equalsIgnoringCase(std::string_view left, std::string_view right);

/// Whether the text may be a method or the name of a field.
bool isToken(std::string_view text);
/// Whether the text may be the value of a field: no control characters but the tab.
bool isFieldValue(std::string_view text);

/// Whether a field of this name is likely to hold a credential, which is then not to be shown or stored.
bool carriesCredential(std::string_view name);

struct Field {
    std::string name;
    std::string value;

    bool operator==(const Field&) const = default;
};

/// Fields in the order and the letter case in which they were sent. Look-ups ignore case.
struct Headers {
    std::vector<Field> fields;

    /// The first such field. The view lasts until the next change.
    std::optional<std::string_view> get(std::string_view name) const;
    size_t count(std::string_view name) const;
    /// Whether a field that is a comma-separated list, such as Connection, holds `item`.
    bool lists(std::string_view name, std::string_view item) const;

    void add(std::string name, std::string value);
    /// Changes the first such field where it stands and removes the others, or adds one.
    void set(std::string_view name, std::string value);
    void remove(std::string_view name);
};

/// A stream of bytes that is pulled, so nothing is read until someone wants it.
class Body {
public:
    virtual ~Body() noexcept(false) = default;

    /// The next piece, as soon as there is one; empty at the end. It is valid until the next call.
    /// Throws if the stream was cut short. One call at a time.
    virtual kj::Promise<std::string_view> read() = 0;

    /// The size of the whole, if that is known from the start.
    virtual std::optional<uint64_t> length() const { return std::nullopt; }

    /// To be called once, after read() has reported the end.
    virtual Headers takeTrailers() { return {}; }
};

kj::Own<Body> makeBody(std::string content, Headers trailers = {});

/// A 1xx reply other than 101.
struct Interim {
    unsigned status = 0;
    std::string reason;
    Headers headers;
};

enum class Version { Http10, Http11, Http2 };

/// Such as "HTTP/1.1".
std::string_view nameOf(Version version);

struct Request {
    std::string method;
    /// The path and query as sent, or "*".
    std::string target;
    /// What the guest spoke.
    Version version = Version::Http11;
    /// HTTP/2's :authority appears as the Host field.
    Headers headers;
    /// Null if there is none. The first read answers `Expect: 100-continue`, if the origin has not.
    kj::Own<Body> body;
    /// Passes an interim reply to the guest. A filter may wrap it. Never empty when the proxy made
    /// the request.
    std::function<void(Interim)> onInterim;
    /// Set if the guest asks for an upgrade: what it sends after a 101. Not to be read before then.
    kj::Own<Body> upgraded;
};

struct Response {
    unsigned status = 200;
    /// May be empty, as it is from HTTP/2.
    std::string reason;
    Headers headers;
    /// Null if there is none, as in a reply to HEAD. After a 101, all that the origin sends from
    /// then on. Dropping it ends the exchange with the origin, with what is left of the upload.
    kj::Own<Body> body;
};

/// A reply of the proxy's own, in plain text.
Response textResponse(unsigned status, std::string text);

} // namespace airlock::http
