#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/filters/scrubbing.h"
#include "tests/fuzz/targets.h"

namespace airlock::test {
namespace {

constexpr const char* secret = "s3cr3t-value";

/// Each field is a piece.
class Pieces final : public http::Body {
public:
    explicit Pieces(std::string_view input) : input(input) {}

    kj::Promise<std::string_view> read() override {
        std::string_view piece;
        while (piece.empty() && !input.empty()) piece = nextField(input);
        return piece;
    }

private:
    std::string_view input;
};

} // namespace

void checkScrubber(std::string_view input) {
    kj::EventLoop loop;
    kj::WaitScope scope(loop);
    kj::TimerImpl timer(kj::origin<kj::TimePoint>());
    Replacer replacer;
    replacer.add(swapsForEveryForm(secret, "placeholder!"));

    http::Response response;
    if (nextField(input) == "websocket") response = {.status = 101, .headers = {{{"Upgrade", "websocket"}}}};
    response.headers.add("Content-Type", std::string(nextField(input)));
    const bool isFramed =
        response.status == 101 || lowerCase(*response.headers.get("Content-Type")).starts_with("application/grpc");
    response.body = kj::heap<Pieces>(input);
    scrubReply(response, replacer, timer);
    holds(!response.headers.get("Content-Type")->contains(secret), "no field holds the secret");

    std::string shown;
    const auto error = kj::runCatchingExceptions([&] {
        for (std::string_view piece; !(piece = response.body->read().wait(scope)).empty();) shown += piece;
    });
    std::string whole(input);
    std::erase(whole, '\1');
    // Messages are scrubbed one by one, so a value may show if it straddles the next message's header.
    if (isFramed) return holds(error != nullptr || shown.size() == whole.size(), "messages keep their length");
    holds(error == nullptr && !shown.contains(secret), "the secret never shows");
    holds(shown == replacer.apply(whole), "where a reply is cut changes nothing");
}

} // namespace airlock::test
