// Filters made from a real config, between a guest and an origin that the test plays.
#pragma once

#include "engine/filters/filters.h"
#include "tests/unit/config/project.h"

#include <kj/async-io.h>

#include <deque>
#include <sstream>

namespace airlock::test {

/// What a test puts into a Body, a piece at a time.
class Feed {
public:
    kj::Own<http::Body> body();
    void write(std::string piece);
    void end(http::Headers trailers = {});
    bool wasRead() const { return state->wasRead; }

    struct State {
        std::deque<std::string> pieces;
        kj::Own<kj::PromiseFulfiller<void>> reader;
        http::Headers trailers;
        bool wasRead = false;
    };

private:
    std::shared_ptr<State> state = std::make_shared<State>();
};

/// A body of unstated length, in pieces of `size`.
kj::Own<http::Body> inPieces(std::string_view content, size_t size);

/// `coding` is gzip, deflate, raw-deflate, br or zstd.
std::string compressed(std::string_view coding, const std::string& content);

/// A middleware entry for every host.
std::string middleware(const std::string& script, const std::string& name = "test", const std::string& more = "");

http::Request get(std::string target = "/", std::vector<http::Field> fields = {});
http::Request post(std::string content, std::vector<http::Field> fields = {});

/// A message read to its end.
struct Whole {
    unsigned status = 0;
    std::string target;
    http::Headers headers;
    std::string body;
    http::Headers trailers;

    std::string header(std::string_view name) const { return std::string(headers.get(name).value_or("(none)")); }
};

class FilterRig {
public:
    /// `config` is airlock.toml, and `host` the host's variables.
    explicit FilterRig(const std::string& config, std::map<std::string, std::string> host = {});
    ~FilterRig();

    void configure(const std::string& config);

    /// Resolves when the response headers arrive.
    kj::Promise<http::Response> start(http::Request request);
    Whole finish(http::Response response);
    Whole send(http::Request request = get()) { return finish(start(kj::mv(request)).wait(io.waitScope)); }
    std::string readPiece(http::Response& response) { return std::string(response.body->read().wait(io.waitScope)); }

    /// Makes the origin answer with this, once.
    void answer(http::Response response);

    kj::AsyncIoContext io = kj::setupAsyncIo();
    std::map<std::string, std::string> hostVariables;
    Filters filters;
    /// For the next configure().
    std::chrono::seconds scriptTime = luaLimits::scriptTime;
    /// For the next request.
    http::RequestContext destination{"mock.test", 443, true};
    /// By default the origin reads the request, and answers with its fields, a line each.
    http::Next origin;
    std::vector<Whole> received;
    std::deque<http::RequestContext> contexts;
    std::ostringstream log;

private:
    kj::Promise<http::Response> echo(http::Request request);

    ConfigProject project;
    kj::Own<http::Filter> filter;
};

} // namespace airlock::test
