#include "schema/channel.h"

#include <capnp/rpc-twoparty.h>

namespace airlock {
namespace {

/// Room for the largest command line and environment that Linux takes.
constexpr uint64_t maxMessageBytes = 4 << 20;

capnp::ReaderOptions readerOptions() {
    return {.traversalLimitInWords = maxMessageBytes / sizeof(capnp::word)};
}

} // namespace

struct Channel::Session {
    Session(kj::AsyncIoStream& stream)
        : network(stream, capnp::rpc::twoparty::Side::CLIENT, readerOptions()), system(capnp::makeRpcClient(network)) {}
    Session(kj::AsyncIoStream& stream, capnp::Capability::Client service)
        : network(stream, capnp::rpc::twoparty::Side::SERVER, readerOptions()),
          system(capnp::makeRpcServer(network, kj::mv(service))) {}

    capnp::TwoPartyVatNetwork network;
    capnp::RpcSystem<capnp::rpc::twoparty::VatId> system;
};

Channel::Channel(kj::AsyncIoStream& stream) : session(kj::heap<Session>(stream)) {}

Channel::Channel(kj::AsyncIoStream& stream, capnp::Capability::Client service)
    : session(kj::heap<Session>(stream, kj::mv(service))) {}

Channel::~Channel() noexcept(false) = default;

capnp::Capability::Client Channel::bootstrap() {
    capnp::MallocMessageBuilder message(4);
    auto id = message.initRoot<capnp::rpc::twoparty::VatId>();
    id.setSide(capnp::rpc::twoparty::Side::SERVER);
    return session->system.bootstrap(id);
}

kj::Promise<void> Channel::whenDisconnected() {
    return session->network.onDisconnect();
}

} // namespace airlock
