#include "engine/policy/policy.h"

#include <QTest>

using namespace airlock;

class PolicyTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aHostHasOneSpelling();
    void ambiguousHostsAreIllegal();
    void patternsMatchWhatTheyName();
    void aBadPatternSaysHowToWriteIt();
    void patternsOverlapWhenADestinationMatchesBoth();
    void denyWinsExceptWhereRulesAreSkipped();
    void theClosestOfManyRulesIsNamed();
};

namespace {

Pattern pattern(std::string_view text) {
    return Pattern::parse(text).value();
}

} // namespace

void PolicyTest::aHostHasOneSpelling() {
    for (const auto& [typed, canonical] : {std::pair{"MoCk.TeSt.", "mock.test"},
                                           {"_srv.a_b.test", "_srv.a_b.test"},
                                           {"[2001:DB8:0::1]", "2001:db8::1"},
                                           {"::ffff:192.0.2.4", "192.0.2.4"},
                                           {"[::ffff:7f00:1]", "127.0.0.1"},
                                           {"0:0:0:0:0:0:0:1", "::1"},
                                           {"LOCALHOST", "localhost"},
                                           {"192.0.2.4.", "192.0.2.4"}}) {
        QCOMPARE(canonicalHost(typed).value_or("illegal"), canonical);
    }
}

void PolicyTest::ambiguousHostsAreIllegal() {
    for (const char* host : {"", ".", "a..test", "a.test..", "0x7f.1", "2130706433", "0x7f000001", "127.1",
                             "0177.0.0.1", "1.2.3.256", "fe80::1%lo", "[a.test]", "a.test:80", "a b", "bücher.test"}) {
        QVERIFY2(!canonicalHost(host), host);
    }
    QVERIFY(!canonicalHost(std::string_view("::1\0x", 5)));
    QVERIFY(canonicalHost(std::string(63, 'a') + ".test"));
    QVERIFY(!canonicalHost(std::string(64, 'a') + ".test"));
}

void PolicyTest::patternsMatchWhatTheyName() {
    for (const auto& [text, host, expected] : {std::tuple{"*.a.test", "x.y.a.test", true},
                                               {"*.a.test", "a.test", false},
                                               {"*.a.test", "xa.test", false},
                                               {"A.Test.:443", "a.test", true},
                                               {"a.test:80", "a.test", false},
                                               {"a.test:*", "a.test", true},
                                               {"a.test", "x.a.test", false},
                                               {"*:443", "192.0.2.4", true},
                                               {"*:80", "a.test", false},
                                               {"localhost", "::1", true},
                                               {"[::1]:443", "127.0.0.1", true},
                                               {"2001:db8::443", "2001:db8::443", true},
                                               {"*.Bücher.test", "x.xn--bcher-kva.test", true}}) {
        QVERIFY2(pattern(text).matches(host, 443) == expected, text);
        const Policy policy(PolicyMode::DenyByDefault, {{.name = "rule", .allow = {pattern(text)}}});
        QVERIFY2(policy.decide(host, 443).allowed == expected, text);
    }
}

void PolicyTest::aBadPatternSaysHowToWriteIt() {
    for (const auto& [text, advice] : {std::pair{"https://a.test/x", "as in \"a.test\""},
                                       {"a.test/v1", "path"},
                                       {"192.0.2.0/33", "CIDR"},
                                       {"api.*.test", "wildcard"},
                                       {"*a.test", "wildcard"},
                                       {".a.test", "\"*.a.test\""},
                                       {"a.test:0", "1 to 65535"},
                                       {"a.test:65536", "1 to 65535"},
                                       {":443", "missing"},
                                       {"[::1", "IPv6"},
                                       {"127.1", "four decimal"},
                                       {"a.test, b.test", "of its own"},
                                       {"", "empty"}}) {
        const auto result = Pattern::parse(text);
        QVERIFY2(!result && result.error().contains(advice), text);
    }
}

void PolicyTest::patternsOverlapWhenADestinationMatchesBoth() {
    for (const auto& [first, second, expected] : {std::tuple{"*", "a.test:1", true},
                                                  {"*:2", "a.test:1", false},
                                                  {"*.test", "*.a.test", true},
                                                  {"*.a.test", "*.a.test", true},
                                                  {"*.a.test", "a.test", false},
                                                  {"*.a.test", "x.a.test:1", true},
                                                  {"localhost", "127.0.0.1", true}}) {
        QCOMPARE(pattern(first).overlaps(pattern(second)), expected);
        QCOMPARE(pattern(second).overlaps(pattern(first)), expected);
    }
}

void PolicyTest::denyWinsExceptWhereRulesAreSkipped() {
    const std::vector<Rule> rules{
        {.name = "open", .allow = {pattern("db.test"), pattern("x.bad.test")}, .passthrough = true},
        {.name = "shut", .deny = {pattern("*.bad.test")}}};
    for (const auto mode : {PolicyMode::AllowByDefault, PolicyMode::DenyByDefault}) {
        const Policy policy(mode, rules);
        QVERIFY(!policy.decide("x.bad.test", 1).allowed);
        QCOMPARE(policy.decide("x.bad.test", 1).rule, "shut");
        QCOMPARE(policy.decide("db.test", 1).rule, "open");
        QCOMPARE(policy.decide("other.test", 1).allowed, mode == PolicyMode::AllowByDefault);
    }
    QVERIFY(!Policy(PolicyMode::DenyAlways, rules).decide("db.test", 1).allowed);
    const Decision always = Policy(PolicyMode::AllowAlways, rules).decide("x.bad.test", 1);
    QVERIFY(always.allowed && always.passthrough && always.namedExactly && always.rule.empty());
}

void PolicyTest::theClosestOfManyRulesIsNamed() {
    std::vector<Rule> rules{{.name = "wide", .allow = {pattern("*.test")}}};
    for (int number = 0; number < 10'000; ++number) {
        const auto name = "r" + std::to_string(number);
        rules.push_back({.name = name, .allow = {pattern(name + ".test")}});
    }
    const Policy policy(PolicyMode::DenyByDefault, rules);
    QCOMPARE(policy.decide("r9999.test", 443).rule, "r9999");
    QVERIFY(policy.decide("r9999.test", 443).namedExactly);
    QCOMPARE(policy.decide("other.test", 443).rule, "wide");
    QVERIFY(!policy.decide("other.test", 443).namedExactly);
}

QTEST_GUILESS_MAIN(PolicyTest)
#include "policy_test.moc"
