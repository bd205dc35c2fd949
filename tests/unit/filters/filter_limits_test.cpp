// The limits on scripts and on responses that are scrubbed, on both of their sides.
#include "engine/filters/base/filter_limits.h"
#include "engine/filters/base/request_path.h"
#include "tests/support/limits.h"
#include "tests/unit/filters/filter_rig.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class FilterLimitsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void scriptsAreHeldToTheirs_data() {
        using namespace filterLimits;
        using namespace luaLimits;
        QTest::addColumn<size_t>("limit");
        QTest::addColumn<QString>("script");
        QTest::addColumn<QByteArray>("phrase");
        const auto add = [](const char* name, size_t limit, const QString& script, const QByteArray& phrase) {
            QTest::newRow(name) << limit << script << phrase;
        };
        add("a value", scriptFieldBytes, "req:setHeader('A', ('x'):rep(n))", "limit of 64 KB");
        add("the path", scriptFieldBytes, "req.path = '/' .. ('x'):rep(n - 1)", "64 KB");
        add("headers", scriptFields, "for i = 1, n do req:setHeader('A' .. i, 'x') end", "more than 1000");
        add("JSON that is written", jsonDepth, "local t = 1; for i = 1, n do t = {t} end; req:setBody(t)",
            "nested deeper");
        add("JSON that is read", jsonDepth, "req:setBody(('['):rep(n) .. '1' .. (']'):rep(n)); req:body():json()",
            "nested deeper");
        add("captures", patternCaptures, "('x'):find(('()'):rep(n))", "too many captures");
        add("choices in a pattern", patternDepth, "('x'):rep(n):find(('x?'):rep(n))", "too complex");
        add("the status", 599, "req:send().status = n", "200 to 599");
        add("instructions, in ten thousands", scriptInstructions / 10'000, "for i = 1, n * 10000 - 5000 do end",
            "instructions");
        add("memory, in eights of a megabyte", 16,
            "local t = {}; for i = 1, n * 8 - 4 do t[i] = ('x'):rep(1 << 10):rep(1 << 10) end", "memory");
    }
    void scriptsAreHeldToTheirs() {
        QFETCH(const size_t, limit);
        QFETCH(const QString, script);
        QFETCH(const QByteArray, phrase);
        VERIFY_LIMIT(limit, phrase.constData(), [&](size_t n) {
            const auto reply =
                FilterRig(middleware("local n = " + std::to_string(n) + "; " + script.toStdString())).send();
            return reply.status == 500 ? reply.body : "";
        });
    }

    void aReplyHasFewCodings() {
        VERIFY_LIMIT(filterLimits::contentCodings, "gzip", [](size_t n) {
            FilterRig rig(middleware("req:send():body()"));
            http::Response response;
            std::string content = "text";
            for (; n > 0; --n, content = compressed("gzip", content)) response.headers.add("Content-Encoding", "gzip");
            response.body = http::makeBody(content);
            rig.answer(std::move(response));
            const auto reply = rig.send();
            return reply.status == 200 ? "" : reply.body;
        });
    }

    void zstdsWindowIsSmall() {
        using namespace std::string_literals;
        VERIFY_LIMIT(filterLimits::zstdWindowLog, "too large a window", [](size_t n) {
            FilterRig rig(middleware("req:send():body()"));
            const auto frame = "\x28\xb5\x2f\xfd\0"s + static_cast<char>((n - 10) << 3) + "\x21\0\0text"s;
            rig.answer({.headers = {{{"Content-Encoding", "zstd"}}}, .body = http::makeBody(frame)});
            const auto reply = rig.send();
            return reply.status == 200 ? "" : reply.body;
        });
    }

    void aLineOfTheLogIsCut() {
        VERIFY_LIMIT(filterLimits::messageBytes, "cut", [](size_t n) {
            FilterRig rig(middleware("log(('x'):rep(" + std::to_string(n) + "))"));
            rig.send();
            return rig.log.str().contains(std::string(n, 'x')) ? "" : "cut";
        });
    }

    void onlyALongValueIsTakenForACredential() {
        VERIFY_LIMIT(filterLimits::minCredentialBytes - 1, "scrubbed", [](size_t n) {
            const std::string value(n, '7');
            FilterRig rig(middleware("req:setHeader('A', env.A)", "test", "env.A = '${A}'"), {{"A", value}});
            return rig.send().body.contains(value) ? "" : "scrubbed";
        });
    }

    void aPathIsEscapedOnlySoOften() {
        VERIFY_LIMIT(4, "refused", [](size_t n) {
            std::string path = "/%";
            while (--n > 0) path += "25";
            return settlePath(path + "20") ? "" : "refused";
        });
    }
};

QTEST_GUILESS_MAIN(FilterLimitsTest)
#include "filter_limits_test.moc"
