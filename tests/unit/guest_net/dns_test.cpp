// The virtual DNS, with queries made and replies read by the C library's resolver.

#include "guest/net/dns_answer.h"
#include "tests/support/limits.h"

#include <QTest>

#include <arpa/inet.h>
#include <resolv.h>

using namespace airlock::guest;

namespace {

using Bytes = std::vector<kj::byte>;

Bytes queryFor(const std::string& name, ns_type type) {
    Bytes query(NS_PACKETSZ);
    query.resize(res_mkquery(ns_o_query, name.c_str(), ns_c_in, type, nullptr, 0, nullptr, query.data(), NS_PACKETSZ));
    return query;
}

/// The reply's code if it is an error, else its record, else "none".
std::string answerTo(const Bytes& query, NameTable& names) {
    const auto reply = answerDnsQuery({query.data(), query.size()}, names);
    if (reply.empty()) return "silence";
    ns_msg message;
    if (ns_initparse(reply.data(), static_cast<int>(reply.size()), &message) != 0) return "malformed";
    if (ns_msg_id(message) != ns_get16(query.data()) || ns_msg_getflag(message, ns_f_qr) == 0) return "not a reply";
    if (const int code = ns_msg_getflag(message, ns_f_rcode); code != 0) return "error " + std::to_string(code);
    ns_rr record;
    if (ns_parserr(&message, ns_s_an, 0, &record) != 0) return "none";
    std::array<char, NS_MAXDNAME> text{};
    if (ns_rr_type(record) == ns_t_ptr) {
        dn_expand(ns_msg_base(message), ns_msg_end(message), ns_rr_rdata(record), text.data(), text.size());
    } else {
        inet_ntop(ns_rr_type(record) == ns_t_a ? AF_INET : AF_INET6, ns_rr_rdata(record), text.data(), text.size());
    }
    return text.data();
}

} // namespace

class DnsTest : public QObject {
    Q_OBJECT

    std::optional<NameTable> names;
    std::string ask(const std::string& name, ns_type type = ns_t_a) { return answerTo(queryFor(name, type), *names); }

private Q_SLOTS:
    void init() { names.emplace(0xc6120000, 15); }

    void eachNameKeepsItsOwnAddressInAnyCase() {
        QCOMPARE(ask("mock.test"), "198.18.0.1");
        QCOMPARE(ask("_other-1.test"), "198.18.0.2");
        QCOMPARE(ask("MoCk.TeSt."), "198.18.0.1");
        QCOMPARE(names->nameOf(0xc6120001), "mock.test");
        QVERIFY(!names->nameOf(0xc6120003));
    }

    void otherTypesGetNoRecordsAndUseNoAddress() {
        for (const auto type : {ns_t_aaaa, ns_t_srv, ns_t_txt, ns_t_mx, ns_t_any})
            QCOMPARE(ask("a.test", type), "none");
        QCOMPARE(ask("."), "none");
        QCOMPARE(ask("b.test"), "198.18.0.1");
    }

    void localhostIsLoopback() {
        QCOMPARE(ask("localhost"), "127.0.0.1");
        QCOMPARE(ask("app.LOCALHOST", ns_t_aaaa), "::1");
        QCOMPARE(ask("notlocalhost"), "198.18.0.1");
    }

    void addressesResolveBackToTheirNames() {
        ask("mock.test");
        QCOMPARE(ask("1.0.18.198.in-addr.arpa", ns_t_ptr), "mock.test");
        QCOMPARE(ask("1.0.0.127.in-addr.arpa", ns_t_ptr), "localhost");
        QCOMPARE(ask("2.0.18.198.in-addr.arpa", ns_t_ptr), "none");
        QCOMPARE(ask("18.198.in-addr.arpa", ns_t_ptr), "none");
    }

    void fullRangeGivesUpTheNameUnusedForLongest() {
        names.emplace(0xc6120000, 30);
        QCOMPARE(ask("a.test"), "198.18.0.1");
        QCOMPARE(ask("b.test"), "198.18.0.2");
        QCOMPARE(names->nameOf(0xc6120001), "a.test");
        QCOMPARE(ask("c.test"), "198.18.0.2");
        QCOMPARE(names->nameOf(0xc6120002), "c.test");
        QCOMPARE(ask("b.test"), "198.18.0.1");
    }

    void aLargeRangeHoldsOnlySoManyNames() {
        VERIFY_LIMIT(131'070, "given up", [](size_t n) {
            NameTable table(0x64000000, 8);
            const auto address = table.addressOf("first.test");
            while (--n > 0) table.addressOf(std::to_string(n));
            return table.nameOf(address) == "first.test" ? "" : "given up";
        });
    }

    void guestsOwnAddressIsNeverHandedOut() {
        names.emplace(0x0a000000, 8);
        QCOMPARE(ask("a.test"), "10.0.0.2");
    }

    void whatCannotBeAHostNameDoesNotExist() {
        QCOMPARE(ask("a\\.b.test"), "error 3");
        QCOMPARE(ask("a\\010b.test"), "error 3");
    }

    void ednsIsIgnored() {
        auto query = queryFor("mock.test", ns_t_a);
        query[11] = 1;
        query.insert(query.end(), {0, 0, ns_t_opt, 16, 0, 0, 0, 0, 0, 0, 0});
        QCOMPARE(answerTo(query, *names), "198.18.0.1");
    }

    void malformedQueriesGetAnErrorOrSilence() {
        const auto good = queryFor("mock.test", ns_t_a);
        for (size_t size = 0; size < good.size(); ++size) {
            QCOMPARE(answerTo({good.begin(), good.begin() + size}, *names), size < NS_HFIXEDSZ ? "silence" : "error 1");
        }
        const auto withByte = [&](size_t at, kj::byte value) {
            auto query = good;
            query[at] = value;
            return answerTo(query, *names);
        };
        QCOMPARE(withByte(2, 0x80), "silence");  // a reply
        QCOMPARE(withByte(2, 0x28), "error 4");  // an update
        QCOMPARE(withByte(5, 2), "error 1");     // two questions
        QCOMPARE(withByte(12, 0xc0), "error 1"); // a pointer

        auto tooLong = good;
        for (int label = 0; label < 125; ++label) tooLong.insert(tooLong.begin() + NS_HFIXEDSZ, {1, 'a'});
        QCOMPARE(answerTo(tooLong, *names), "error 1");
    }
};

QTEST_GUILESS_MAIN(DnsTest)
#include "dns_test.moc"
