// Each version of the trust record, as tests/stored has it for the config trust.toml.

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "tests/support/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class TrustRecordTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void whatWasGrantedStaysGrantedAndNothingMore_data() {
        QTest::addColumn<int>("version");
        for (const int version : {1, 2}) QTest::addRow("%d", version) << version;
    }
    void whatWasGrantedStaysGrantedAndNothingMore() {
        QFETCH(const int, version);
        const auto stored = sourceDirectory() / "tests/stored";
        const auto config = readFile(stored / "trust.toml", 1 << 20).value();
        const Project project(config);
        const auto listed = project.airlock({"trust"}).out;
        QVERIFY2(listed.starts_with("Not yet trusted") && std::ranges::count(listed, '\n') > 15, listed.c_str());
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        const auto file = childrenOf(project.scratch / "home/.airlock/trust").at(0);
        project.write(file, project.read(stored / ("trust-" + std::to_string(version) + ".json")));
        const auto allTrusted = "Trusted" + listed.substr(listed.find(" to:"));
        VERIFY_PRINTS(project.airlock({"trust"}), allTrusted);

        // The record is written anew for a config that wants none of it.
        project.write("airlock.toml", "network.ports.p.host = [1234]\n");
        VERIFY_HOLDS(project.airlock({"trust"}).out, "Not yet trusted to:\n  - Reach port 1234");
        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        project.write("airlock.toml", config);
        VERIFY_PRINTS(project.airlock({"trust"}), allTrusted);

        QCOMPARE(project.airlock({"trust", "grant"}).code, 0);
        const auto record = jsonObjectIn(project.read(file));
        QCOMPARE(record["version"], 2);
        QVERIFY(record["granted"].toArray().isEmpty());
        QVERIFY(record["grants"].toArray().contains(QJsonObject{{"kind", "reach-port"}, {"port", QJsonArray{"5432"}}}));
        VERIFY_PRINTS(project.airlock({"trust"}), allTrusted);
    }
};

QTEST_GUILESS_MAIN(TrustRecordTest)
#include "trust_record_test.moc"
