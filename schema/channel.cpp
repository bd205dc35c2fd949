#include "schema/channel.h"

#include "schema/vetting.h"

#include <capnp/rpc-twoparty.h>
#include <kj/debug.h>

namespace airlock {
namespace {

/// Room for the largest command line and environment that Linux accepts.
constexpr uint64_t maxMessageBytes = 4 << 20;
/// Limits on the outgoing queue, for a peer that sends but does not read.
constexpr size_t maxQueuedMessages = 1 << 16;
constexpr size_t maxQueuedBytes = 96 << 20;

using Segments = kj::ArrayPtr<const kj::ArrayPtr<const capnp::word>>;

} // namespace

/// It is also the MessageStream of its own VatNetwork, so that it can check every message.
class Channel::Session final : private capnp::MessageStream {
public:
    explicit Session(kj::AsyncIoStream& stream) : Session(stream, capnp::rpc::twoparty::Side::CLIENT, nullptr, true) {}
    Session(kj::AsyncIoStream& stream, capnp::rpc::twoparty::Side side, kj::Maybe<capnp::Capability::Client> service,
            bool isLimited)
        : inner(stream, capnp::IncomingRpcMessage::getShortLivedCallback()),
          vetsMessages(side == capnp::rpc::twoparty::Side::CLIENT), isLimited(isLimited),
          network(*this, side, {.traversalLimitInWords = maxMessageBytes / sizeof(capnp::word)}),
          system(network, kj::mv(service)) {}

    capnp::Capability::Client bootstrap() {
        capnp::MallocMessageBuilder message(4);
        auto id = message.initRoot<capnp::rpc::twoparty::VatId>();
        id.setSide(capnp::rpc::twoparty::Side::SERVER);
        return system.bootstrap(id);
    }

    /// The network itself would wait until the peer has read the reason.
    kj::Promise<std::string> whenDisconnected() {
        return network.onDisconnect().exclusiveJoin(breached.addBranch()).then([this] { return breach; });
    }

private:
    using Incoming = kj::Maybe<capnp::MessageReaderAndFds>;

    kj::Promise<Incoming> tryReadMessage(kj::ArrayPtr<kj::AutoCloseFd> descriptors, capnp::ReaderOptions options,
                                         kj::ArrayPtr<capnp::word> scratch) override {
        auto next = kj::evalNow([&] { return inner.tryReadMessage(descriptors, options, scratch); });
        if (!isLimited) return next;
        return next
            .then([this](Incoming incoming) {
                KJ_IF_MAYBE (message, incoming)
                    vetsMessages ? vetIncoming(*message->reader) : vetCallCount(*message->reader);
                KJ_REQUIRE(network.getCurrentQueueCount() <= (vetsMessages ? maxQueuedMessages : 2 * maxClientCalls),
                           "it sends, and does not read");
                KJ_REQUIRE(network.getCurrentQueueSize() <= maxQueuedBytes, "it sends, and does not read");
                return incoming;
            })
            .catch_([this](kj::Exception&& error) -> Incoming { fail(kj::mv(error)); });
    }

    kj::Promise<void> writeMessage(kj::ArrayPtr<const int> descriptors, Segments message) override {
        vet(message);
        return inner.writeMessage(descriptors, message);
    }

    kj::Promise<void> writeMessages(kj::ArrayPtr<Segments> messages) override {
        for (const auto message : messages) vet(message);
        return inner.writeMessages(messages);
    }

    kj::Maybe<int> getSendBufferSize() override { return inner.getSendBufferSize(); }
    kj::Promise<void> end() override { return inner.end(); }

    void vet(Segments message) {
        if (!vetsMessages) return;
        KJ_IF_MAYBE (error, kj::runCatchingExceptions([&] { vetOutgoing(message); })) fail(kj::mv(*error));
    }

    [[noreturn]] void fail(kj::Exception error) {
        if (error.getType() != kj::Exception::Type::DISCONNECTED && breach.empty()) {
            // A failed check starts with its C++ expression.
            const std::string_view text = error.getDescription().cStr();
            breach = text.starts_with("expected ") && text.contains("; ") ? text.substr(text.find("; ") + 2) : text;
            breaching.fulfiller->fulfill();
        }
        kj::throwFatalException(KJ_EXCEPTION(DISCONNECTED, "the channel is closed"));
    }

    capnp::BufferedMessageStream inner;
    const bool vetsMessages;
    const bool isLimited;
    std::string breach;
    kj::PromiseFulfillerPair<void> breaching = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> breached = breaching.promise.fork();
    capnp::TwoPartyVatNetwork network;
    capnp::RpcSystem<capnp::rpc::twoparty::VatId> system;
};

Channel::Channel(kj::AsyncIoStream& stream) : session(kj::heap<Session>(stream)) {}

Channel::Channel(kj::AsyncIoStream& stream, capnp::Capability::Client service, bool limitsCaller)
    : session(kj::heap<Session>(stream, capnp::rpc::twoparty::Side::SERVER, kj::mv(service), limitsCaller)) {}

Channel::~Channel() noexcept(false) = default;

capnp::Capability::Client Channel::bootstrap() {
    return session->bootstrap();
}

kj::Promise<std::string> Channel::whenDisconnected() {
    return session->whenDisconnected();
}

} // namespace airlock
