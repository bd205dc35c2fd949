#include "schema/vetting.h"

#include <capnp/rpc.capnp.h>
#include <kj/debug.h>

namespace airlock {
namespace {

using capnp::rpc::Message;

constexpr size_t maxCapabilitiesInMessage = 4;

void demand(bool holds, const char* breach) {
    if (!holds)
        kj::throwFatalException(kj::Exception(kj::Exception::Type::FAILED, __FILE__, __LINE__, kj::str(breach)));
}

void vetCapabilities(capnp::rpc::Payload::Reader payload) {
    demand(payload.getCapTable().size() <= maxCapabilitiesInMessage, "too many capabilities in one message");
    for (const auto capability : payload.getCapTable()) {
        demand(capability.isNone() || capability.isSenderHosted(), "a capability that is not its own");
        demand(capability.isNone() || capability.getSenderHosted() < maxCapabilities, "too many capabilities");
    }
}

} // namespace

void vetCallCount(capnp::MessageReader& message) {
    const auto root = message.getRoot<Message>();
    demand(!root.isCall() || root.getCall().getQuestionId() < maxClientCalls, "too many calls under way");
}

void vetIncoming(capnp::MessageReader& message) {
    const auto root = message.getRoot<Message>();
    switch (root.which()) {
    case Message::CALL: {
        const auto call = root.getCall();
        demand(call.getQuestionId() < maxCalls, "too many calls under way");
        // Such a call would be kept whole until the earlier one returns.
        demand(call.getTarget().isImportedCap(), "a call on a result that has not come");
        demand(call.getSendResultsTo().isCaller(), "a call whose results go elsewhere");
        return vetCapabilities(call.getParams());
    }
    case Message::RETURN:
        if (root.getReturn().isResults()) vetCapabilities(root.getReturn().getResults());
        return;
    case Message::FINISH:
    case Message::RELEASE:
    case Message::ABORT: return;
    default: demand(false, "a kind of message that the protocol does not use");
    }
}

void vetOutgoing(kj::ArrayPtr<const kj::ArrayPtr<const capnp::word>> segments) {
    capnp::SegmentArrayMessageReader message(segments);
    const auto root = message.getRoot<Message>();
    if (root.isCall()) vetCapabilities(root.getCall().getParams());
    if (root.isReturn() && root.getReturn().isResults()) vetCapabilities(root.getReturn().getResults());
}

} // namespace airlock
