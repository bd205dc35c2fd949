// Credentials reach the origin and never the guest: secrets, and the agents' presets.

#include "tests/support/processes.h"
#include "tests/vm/internet.h"

#include <QFile>
#include <QTest>

#include <unistd.h>

using namespace airlock::test;
namespace fs = std::filesystem;

namespace {

bool holds(const fs::path& path, const std::string& text) {
    QFile file(path);
    if (!file.open(QFile::ReadOnly | QFile::Unbuffered)) throw std::runtime_error("cannot open " + path.string());
    // Most of a disk and of the guest's memory is holes, which would take longer than all the rest.
    for (off_t start = 0; (start = lseek(file.handle(), start, SEEK_DATA)) >= 0;) {
        const off_t end = lseek(file.handle(), start, SEEK_HOLE);
        if (end <= start || !file.seek(start)) continue; // the guest has just freed it
        if (file.read(end - start).contains(QByteArrayView(text))) return true;
        start = end;
    }
    if (errno != ENXIO) throw std::runtime_error("cannot search " + path.string());
    return false;
}

/// All of the guest's memory: the file that QEMU shares with the file servers.
fs::path guestMemory(const Run& run) {
    for (const pid_t process : descendantsOf(run.id())) {
        if (!commandLineOf(process).contains("qemu-system")) continue;
        for (const auto& entry : fs::directory_iterator("/proc/" + std::to_string(process) + "/fd")) {
            std::error_code closed;
            if (read_symlink(entry, closed).string().contains("memory-backend-memfd")) return entry;
        }
    }
    throw std::runtime_error("QEMU has no memory file");
}

/// Reads a stream whose second event comes only once the first has arrived, and echoes the credential.
std::string streamFrom(const std::string& base, const std::string& variable) {
    const auto curl = "curl -sSN -H \"Authorization: Bearer $" + variable + "\" ";
    return curl + "-d {} " + base + "/stream | while read -r _ text; do case $text in first) echo first; " + curl +
           base + "/next;; ?*) echo $text;; esac; done";
}

} // namespace

class CredentialsTest : public QObject {
    Q_OBJECT

    Internet internet{{"api.anthropic.com", "api.openai.com", "api.github.com", "api.githubcopilot.com"}};

private Q_SLOTS:
    void plantedSecretIsNowhereButInTheVaultAndAtTheOrigin() {
        Project project(
            "[disk]\nsize = \"1 GB\"\n[network.secrets.api]\nenv = \"API_TOKEN\"\nvalue = \"${SAVED}\"\nhosts = "
            "[\"api.mock.test\"]\n"
            "[network.middleware.careless]\ntarget = [\"scripted.mock.test\"]\nenv.TOKEN = \"${SAVED}\"\nscript = '''\n"
            "log('sending ' .. env.TOKEN)\nif req.path == '/fail' then error(env.TOKEN) end\n"
            "req:setHeader('Authorization', 'Bearer ' .. env.TOKEN)'''\n"
            "[network.hosts]\n" +
            route("api.mock.test", internet.api.port) + route("scripted.mock.test", internet.api.port));
        project.environment.variables.insert({{"SSL_CERT_FILE", internet.ca.root},
                                              {"AIRLOCK_VAULT_PASSPHRASE", "open"},
                                              {"AIRLOCK_LOG_LEVEL", "trace"}});
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = \"encrypted-file\"\n");
        QCOMPARE(project.airlock({"secrets", "add", "SAVED", "--stdin"}, internet.token + "\n").code, 0);

        const auto& run = project.boot();
        const auto used = project.exec(
            "{ for url in api.mock.test/echo api.mock.test/gzipped scripted.mock.test/echo scripted.mock.test/fail; do"
            "  curl -sSi --compressed -H \"Authorization: Bearer $API_TOKEN\" https://$url; done;"
            "  curl -sSi -u x:$API_TOKEN https://api.mock.test/echo; env; cat /proc/1/environ; } 2>&1 | tee /seen; "
            "sync");
        for (const std::string request :
             {"api.mock.test /echo ", "api.mock.test /gzipped ", "scripted.mock.test /echo "}) {
            QVERIFY2(internet.apiRequests().contains(request + internet.token), used.report());
        }

        // The search is sound: it finds the placeholder.
        const auto placeholder = project.exec("printf %s $API_TOKEN").out;
        const auto memory = guestMemory(run);
        QVERIFY(holds(memory, placeholder) && holds(project.path() / ".airlock/sandbox/disk.img", placeholder));

        const std::vector forms{internet.token,
                                QByteArray::fromStdString("x:" + internet.token).toBase64().toStdString()};
        for (const auto& form : forms) QVERIFY(!holds(memory, form));
        const auto shown = project.airlock({"show"});
        const auto ended = project.stop();
        QVERIFY(project.read(".airlock/airlock.log").contains("sending "));
        QVERIFY(project.read(".airlock/sandbox/audit.jsonl").contains("/fail"));
        for (const auto& form : forms) {
            QVERIFY(!(used.out + shown.out + ended.out + ended.err).contains(form));
            for (const auto& entry : fs::recursive_directory_iterator(project.scratch.path())) {
                QVERIFY2(!entry.is_regular_file() || !holds(entry, form), entry.path().c_str());
            }
        }
    }

    void agentPresetStreamsWithItsTokenKeptOnTheHost_data() {
        QTest::addColumn<QByteArray>("preset");
        QTest::addColumn<QByteArray>("variable");
        QTest::addColumn<QByteArray>("host");
        QTest::addColumn<QByteArray>("guestFile");
        QTest::addColumn<QByteArray>("hostFile");
        using Text = QByteArray;
        QTest::newRow("claude") << Text("claude-code") << Text("CLAUDE_CODE_OAUTH_TOKEN") << Text("api.anthropic.com")
                                << Text(".claude.json") << Text("claude/claude.json");
        QTest::newRow("codex") << Text("openai-codex") << Text("OPENAI_API_KEY") << Text("api.openai.com")
                               << Text(".codex/history") << Text("codex/history");
        QTest::newRow("copilot") << Text("copilot-cli") << Text("COPILOT_GITHUB_TOKEN") << Text("api.githubcopilot.com")
                                 << Text(".config/gh/hosts.yml") << Text("copilot/hosts.yml");
        QTest::newRow("copilot's own directory")
            << Text("copilot-cli") << Text("COPILOT_GITHUB_TOKEN") << Text("api.githubcopilot.com")
            << Text(".copilot/config.json") << Text("copilot/config.json");
    }

    void agentPresetStreamsWithItsTokenKeptOnTheHost() {
        const auto column = [](const char* name) {
            return static_cast<QByteArray*>(QTest::qData(name, QMetaType::QByteArray))->toStdString();
        };
        const auto host = column("host");
        Project project("presets = [\"" + column("preset") +
                        "\"]\n[network]\npolicy = \"deny-by-default\"\n[network.hosts]\n" +
                        route(host, internet.api.port) + route("other.mock.test", internet.api.port));
        VERIFY_FAILS(project.start("true"), 2, column("variable"));

        internet.introduce(project, column("variable"));
        project.boot();
        const auto streamed = project.exec(streamFrom("https://" + host + "/v1", column("variable")));
        QVERIFY2(streamed.out.starts_with("first\n") && streamed.out.size() > 10 &&
                     !streamed.out.contains(internet.token),
                 streamed.report());
        QVERIFY(internet.apiRequests().contains(host + " /v1/stream " + internet.token));
        QVERIFY(!project.exec("env").out.contains(internet.token));
        VERIFY_PRINTS(project.exec("curl -sS -o /dev/null -w '%{http_code}' https://other.mock.test/user"), "403");
        VERIFY_PRINTS(project.exec("echo kept >>~/" + column("guestFile")), "");
        VERIFY_SOON(project.scratch.read("home/.airlock/" + column("hostFile")), "kept\n");
    }

    void copilotsTokenGoesOnlyToItsOwnPaths() {
        Project project("presets = [\"copilot-cli\"]\n[network.hosts]\n" + route("api.github.com", internet.api.port));
        internet.introduce(project, "COPILOT_GITHUB_TOKEN");
        VERIFY_PRINTS(
            project.start(
                "for path in copilot_internal/user user copilot_internal/../user copilot_internal/%2e%2e/user; do"
                "  curl -sS --path-as-is https://api.github.com/$path; done"),
            "welcome\nno\nno\nno\n");
    }

    void presetsTokenIsNeverSentInTheClear() {
        const auto echo = startPython(internet.scratch, "http");
        Project project("presets = [\"claude-code\"]\n[network.hosts]\n" + route("api.anthropic.com", echo.port));
        internet.introduce(project, "CLAUDE_CODE_OAUTH_TOKEN");
        const auto outcome = project.start("curl -sS http://api.anthropic.com:443/");
        QVERIFY2(outcome.code == 0 && !outcome.out.empty() && !outcome.out.contains("Bearer"), outcome.report());
    }

    void aBrokenScriptOrPassthroughConflictStopsTheStart() {
        const Project project(
            "[network.middleware.broken]\ntarget = [\"mock.test\"]\nscript = '''\nlocal a = 1\nif then\n'''\n");
        const auto outcome = project.start("true");
        VERIFY_FAILS(outcome, 2, "broken");
        QVERIFY2(outcome.err.contains("airlock.toml:5"), outcome.report());
        project.write("airlock.toml", "[network.rules.raw]\nallow = [\"*.test\"]\npassthrough = true\n"
                                      "[network.middleware.scripted]\ntarget = [\"mock.test\"]\nscript = 'log(1)'\n");
        VERIFY_FAILS(project.start("true"), 2, "passthrough");
    }
};

QTEST_GUILESS_MAIN(CredentialsTest)
#include "credentials_test.moc"
