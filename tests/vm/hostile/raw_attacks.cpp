#include "tests/vm/hostile/raw_attacks.h"

#include "schema/network.capnp.h"

#include <capnp/rpc.capnp.h>
#include <capnp/serialize.h>

#include <fcntl.h>
#include <functional>
#include <map>
#include <random>
#include <unistd.h>

namespace airlock::test {
namespace {

using capnp::rpc::Message;

void send(int channel, const std::function<void(Message::Builder)>& fill) {
    capnp::MallocMessageBuilder message(64);
    fill(message.initRoot<Message>());
    capnp::writeMessageToFd(channel, message);
}

void sendWords(int channel, const std::vector<uint32_t>& words) {
    kj::FdOutputStream(channel).write(words.data(), words.size() * sizeof(uint32_t));
}

/// HostNetwork.connect, with no destination.
capnp::rpc::Call::Builder connectIn(Message::Builder message, uint32_t question) {
    auto call = message.initCall();
    call.setQuestionId(question);
    call.initTarget().setImportedCap(0);
    call.setInterfaceId(capnp::typeId<rpc::HostNetwork>());
    return call;
}

void sendNoise(int channel) {
    std::mt19937 dice(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the same noise each time
    std::vector<uint32_t> words{0, 32};
    while (words.size() < 66) words.push_back(dice());
    sendWords(channel, words);
}

/// Each sends its message of that number.
const std::map<std::string_view, std::function<void(int, uint32_t)>> attacks{
    {"oversized", [](int channel, uint32_t) { sendWords(channel, {0, 1 << 27}); }},
    {"segments", [](int channel, uint32_t) { sendWords(channel, std::vector<uint32_t>(20'002, 20'000)); }},
    {"noise", [](int channel, uint32_t) { sendNoise(channel); }},
    {"call-numbers",
     [](int channel, uint32_t count) { send(channel, [&](auto message) { connectIn(message, (count + 1) << 12); }); }},
    {"deaf",
     [](int channel, uint32_t count) {
         send(channel, [&](auto message) { connectIn(message, count % 50'000); });
         send(channel, [&](auto message) { message.initFinish().setQuestionId(count % 50'000); });
     }},
    {"pipelined",
     [](int channel, uint32_t count) {
         send(channel, [&](auto message) {
             auto call = connectIn(message, count);
             if (count > 0) call.initTarget().initPromisedAnswer().setQuestionId(0);
             call.initParams().getContent().template initAs<capnp::Data>(1 << 20);
         });
     }},
    {"capability-table",
     [](int channel, uint32_t count) {
         send(channel, [&](auto message) {
             uint32_t id = count * 100'000;
             for (auto entry : connectIn(message, count).initParams().initCapTable(100'000))
                 entry.setSenderHosted(id++);
         });
     }},
    // Harmless in itself, and endless.
    {"chatter",
     [](int channel, uint32_t) { send(channel, [](auto message) { message.initFinish().setQuestionId(9); }); }},
};

} // namespace

void sendRaw(std::string_view attack, int channel) {
    const auto found = attacks.find(attack);
    if (found == attacks.end()) return;
    fcntl(channel, F_SETFL, 0);
    kj::runCatchingExceptions([&] {
        for (uint32_t count = 0;; ++count) found->second(channel, count);
    });
    for (;;) pause();
}

} // namespace airlock::test
