// The published JSON Schema says what the loader does.
#include "engine/base/json.h"
#include "tests/support/service.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class SchemaTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theSchemaAndTheLoaderAgree() {
        const Scratch scratch;
        runTool({"python3", "-B", sourceDirectory() / "tests/unit/config/schema_cases.py", sourceDirectory(),
                 scratch / "cases"});
        const auto cases = scratch.read("cases");
        const auto all = QJsonDocument::fromJson(QByteArray::fromStdString(cases)).array();
        QVERIFY2(all.size() > 100, cases.c_str());
        const ConfigProject project;
        std::string disagreements;
        for (const QJsonValue each : all) {
            const auto text = jsonLine(each["config"].toObject());
            auto complaint = project.loadError(text, "airlock.json");
            for (const auto& warning : complaint.empty() ? project.load().warnings : std::vector<std::string>())
                complaint += warning;
            if (complaint.empty() != each["valid"].toBool())
                disagreements += stringIn(each["name"]) + ": " + complaint + "\n";
        }
        QVERIFY2(disagreements.empty(), disagreements.c_str());
    }
};

QTEST_GUILESS_MAIN(SchemaTest)
#include "schema_test.moc"
