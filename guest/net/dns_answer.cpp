#include "guest/net/dns_answer.h"

#include "guest/net/bounds.h"
#include "guest/net/byte_order.h"

#include <algorithm>
#include <arpa/inet.h>
#include <arpa/nameser.h>
#include <bit>

namespace airlock::guest {
namespace {

using Bytes = std::vector<kj::byte>;

constexpr uint16_t responseFlag = 0x8000;
constexpr uint16_t opcodeMask = 0x7800;
constexpr uint16_t recursionDesired = 0x0100;
constexpr uint16_t recursionAvailable = 0x0080;
constexpr uint16_t pointerToQuestion = 0xc000 | NS_HFIXEDSZ;

struct Question {
    std::string name;
    bool isHostName = true;
    uint16_t type = 0;
    uint16_t recordClass = 0;
    size_t end = 0;
};

bool isHostNameCharacter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '-' || c == '_';
}

std::optional<Question> parseQuestion(kj::ArrayPtr<const kj::byte> query) {
    if (load16(&query[4]) != 1) return std::nullopt;
    Question question;
    size_t at = NS_HFIXEDSZ;
    while (at < query.size() && query[at] != 0) {
        // This also refuses compression: the first name has nothing to point back at.
        const size_t length = query[at++];
        if (length > NS_MAXLABEL || at + length > query.size()) return std::nullopt;
        if (!question.name.empty()) question.name += '.';
        for (const kj::byte byte : query.slice(at, at + length)) {
            question.name += static_cast<char>(byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
            question.isHostName &= isHostNameCharacter(question.name.back());
        }
        at += length;
    }
    ++at;
    if (at - NS_HFIXEDSZ > NS_MAXCDNAME || at + NS_QFIXEDSZ > query.size()) return std::nullopt;
    question.type = load16(&query[at]);
    question.recordClass = load16(&query[at + 2]);
    question.end = at + NS_QFIXEDSZ;
    return question;
}

Bytes encodeName(std::string_view name) {
    Bytes encoded;
    while (!name.empty()) {
        const auto label = name.substr(0, name.find('.'));
        encoded.push_back(static_cast<kj::byte>(label.size()));
        encoded.insert(encoded.end(), label.begin(), label.end());
        name.remove_prefix(std::min(name.size(), label.size() + 1));
    }
    encoded.push_back(0);
    return encoded;
}

Bytes reverseRecord(std::string_view name, NameTable& names) {
    constexpr std::string_view zone = ".in-addr.arpa";
    if (!name.ends_with(zone)) return {};
    in_addr reversed{};
    if (inet_pton(AF_INET, std::string(name.substr(0, name.size() - zone.size())).c_str(), &reversed) != 1) return {};
    const uint32_t address = std::byteswap(ntohl(reversed.s_addr));
    if (address == INADDR_LOOPBACK) return encodeName("localhost");
    return names.nameOf(address).transform(encodeName).value_or(Bytes());
}

/// The data of the one record that answers, or nothing.
Bytes recordFor(const Question& question, NameTable& names) {
    if (question.recordClass != ns_c_in || question.name.empty()) return {};
    const bool local = question.name == "localhost" || question.name.ends_with(".localhost");
    if (question.type == ns_t_a) {
        Bytes address(NS_INADDRSZ);
        store32(address.data(), local ? INADDR_LOOPBACK : names.addressOf(question.name));
        return address;
    }
    if (question.type == ns_t_aaaa && local) return {in6addr_loopback.s6_addr, std::end(in6addr_loopback.s6_addr)};
    if (question.type == ns_t_ptr) return reverseRecord(question.name, names);
    return {};
}

/// The query's header and question, `size` bytes in all, turned into a reply without records.
Bytes emptyReply(kj::ArrayPtr<const kj::byte> query, size_t size, ns_rcode code) {
    Bytes reply(query.begin(), query.begin() + size);
    const uint16_t echoed = load16(&query[2]) & (opcodeMask | recursionDesired);
    store16(&reply[2], responseFlag | echoed | recursionAvailable | code);
    std::fill(reply.begin() + 4, reply.begin() + NS_HFIXEDSZ, 0);
    store16(&reply[4], size > NS_HFIXEDSZ ? 1 : 0);
    return reply;
}

} // namespace

Bytes answerDnsQuery(kj::ArrayPtr<const kj::byte> query, NameTable& names) {
    if (query.size() < NS_HFIXEDSZ || (load16(&query[2]) & responseFlag) != 0) return {};
    if ((load16(&query[2]) & opcodeMask) != 0) return emptyReply(query, NS_HFIXEDSZ, ns_r_notimpl);
    const auto question = parseQuestion(query);
    if (!question) return emptyReply(query, NS_HFIXEDSZ, ns_r_formerr);
    if (!question->isHostName) return emptyReply(query, question->end, ns_r_nxdomain);

    // A missing record is never NXDOMAIN: musl would take that to mean that there is no A record either.
    auto reply = emptyReply(query, question->end, ns_r_noerror);
    const auto data = recordFor(*question, names);
    if (data.empty()) return reply;
    store16(&reply[6], 1);
    reply.resize(question->end + NS_INT16SZ + NS_RRFIXEDSZ);
    kj::byte* record = &reply[question->end];
    store16(record, pointerToQuestion);
    store16(record + 2, question->type);
    store16(record + 4, ns_c_in);
    store32(record + 6, bounds::dnsTtlSeconds);
    store16(record + 10, static_cast<uint16_t>(data.size()));
    reply.insert(reply.end(), data.begin(), data.end());
    return reply;
}

} // namespace airlock::guest
