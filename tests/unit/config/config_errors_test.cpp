#include "engine/config/config_limits.h"
#include "engine/config/monitor_settings.h"
#include "tests/support/limits.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using test::ConfigProject;

class ConfigErrorsTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aWrongValueSaysWhereAndWhatWasExpected();
    void aTypoThatWouldOpenTheSandboxIsAnError();
    void entriesThatConflictAreBothNamed();
    void brokenSyntaxGivesItsLine();
    void aFileIsNeverPassedOver();
    void eachLimitHoldsOnBothSides();
    void explosiveFilesAreRefused();
};

namespace {

void verifyErrors(std::initializer_list<std::pair<std::string, std::string>> cases,
                  const std::string& file = "airlock.toml") {
    for (const auto& [text, expected] : cases) {
        const std::string message = ConfigProject().loadError(text, file);
        QVERIFY2(message.contains(expected), (text.substr(0, 80) + " gave: " + message).c_str());
    }
}

std::string repeated(std::string_view text, size_t times) {
    std::string result;
    while (times-- > 0) result += text;
    return result;
}

} // namespace

void ConfigErrorsTest::aWrongValueSaysWhereAndWhatWasExpected() {
    verifyErrors({
        {"[vm]\ncpus = 0", "airlock.toml:2: vm.cpus: expected a whole number from 1 to 255, found 0"},
        {"vm.memory = '511M'", "at least 512 MB"},
        {"vm.memory = 4096", "without a unit is bytes"},
        {"vm.memory = '17G'", "at most 16 GB"},
        {"disk.size = '1,5 GB'", "expected a size"},
        {"disk.size = '63M'", "at least 64 MB"},
        {"presets = [\n'debain']", ":2: presets: unknown preset \"debain\"; did you mean \"debian\"?"},
        {"network.policy = 'deny_by_default'", "did you mean \"deny-by-default\"?"},
        {"network.rules.r.allow = [\n'a.test',\n'https://b.test']", ":3: network.rules.r.allow: \"https://b.test\""},
        {"network.rules.r.deny = 'a.test'", "expected a list"},
        {"network.hosts.mock.test = '::1'", "needs quotes"},
        {"network.dns_range = '10.0.0.0/16'", "10.0.0.1"},
        {"network.dns_range = '127.1.0.0/16'", "loopback"},
        {"network.dns_range = '239.0.0.0/8'", "multicast"},
        {"network.dns_range = '198.18.0.0/25'", "/8 to /24"},
        {"network.secrets.s = {env = 'A', value = 'x', hosts = ['*']}", "named hosts"},
        {"mounts.m.source = 'a'", "mounts.m.target: missing"},
        {"mounts.m = {source = 'a', target = 'b', create_mode = '4755'}", "octal"},
        {"mask.m.paths = ['/a']", "relative"},
        {"mask.m.paths = ['~/a']", "relative"},
        {"mask.m.paths = ['a/../b']", "without \"..\""},
        {"mask.m.paths = ['./']", "not the project itself"},
        {"mask.m.paths = ['a**.env']", "not a valid pattern"},
        {"protect.paths = ['*.env']", "wildcards"},
        {"daemons.d = {command = ['a'], signal = 'SIGSTOP'}", "\"SIGTERM\""},
        {"env.'A=B' = 1", "variable's name"},
        {R"(env.A = "a\u0000")", "NUL"},
        {R"(env."\u001b[2J" = 1)", "\\x1b[2J"},
        {"env.A = '${B'", "expected ${NAME}"},
    });
}

void ConfigErrorsTest::aTypoThatWouldOpenTheSandboxIsAnError() {
    verifyErrors({
        {"[netwrok]", "did you mean \"network\"?"},
        {"[masks.a]", "did you mean \"mask\"?"},
        {"[Mount.a]", "did you mean \"mounts\"?"},
        {"'network.policy' = 'deny-always'", "did you mean \"network\"?"},
        {"network.polcy = 1", "did you mean \"policy\"?"},
        {"network.rules.r.denny = []", "did you mean \"deny\"?"},
        {"mounts.m.readonly = true", "did you mean \"read_only\"?"},
        {"mask.m.path = []", "did you mean \"paths\"?"},
    });
}

void ConfigErrorsTest::entriesThatConflictAreBothNamed() {
    const std::string relay = "network.rules.db = {allow = ['*.test'], passthrough = true}\n";
    verifyErrors({
        {relay + "network.middleware.auth = {target = ['a.test:443'], script = ''}",
         R"(middleware "auth" needs to read the traffic of "a.test:443", but the passthrough rule "db")"},
        {relay + "network.secrets.key = {env = 'A', value = 'x', hosts = ['a.test']}", "the secret \"key\""},
        {"[network.ports]\na.guest = [1]\nb.guest = ['1:2']", "host port 1 is already used by network.ports.a.guest"},
        {"network.ports.a.host = [1, '2:1']", "guest port 1 is already used"},
        {"network.ports.a = {host = [1], guest = [1]}", "back again"},
    });
}

void ConfigErrorsTest::brokenSyntaxGivesItsLine() {
    verifyErrors({{"[vm]\nmemory = 4 GB", ":2: invalid TOML"}, {"\n# caf\xe9", ":2: this line is not valid UTF-8"}});
    verifyErrors({{"{\n\"vm\": {,}\n}", ":2: invalid JSON"},
                  {"{\"a\": 1,\n\"a\": 2}", ":2: the key \"a\" is already set on line 1"},
                  {R"({"a": "C:\dir"})", "escape"},
                  {"[]", "expected a table"}},
                 "airlock.json");
    verifyErrors({{"a: 1\na: 2", ":2: the key \"a\" is already set"},
                  {"a:\n - *.test", "in quotes"},
                  {"a: \"open\nb: 1\n", "invalid YAML"},
                  {"a: 1\n---\nb: 1", ":2: invalid YAML: expected one document"},
                  {",", "invalid YAML"},
                  {"vm:\n\timage: a\n\tcpus: 1", "not tabs"},
                  {"a: &a [*a]", "its own anchor"}},
                 "airlock.yaml");
}

void ConfigErrorsTest::aFileIsNeverPassedOver() {
    const ConfigProject project;
    project.write("home/.airlock.toml", "network.rules.r.deny = 'a.test'");
    VERIFY_HOLDS(project.loadError("network.rules.r.deny = []"), "a list here but a single value at");
    QCOMPARE(ConfigProject().load("vm.cpus = 3", "airlock.TOML").vm.cpus, 3U);
    const ConfigProject linked;
    std::filesystem::create_symlink("gone", linked / "airlock.local.toml");
    VERIFY_HOLDS(linked.loadError(""), "link to a file that does not exist");
}

void ConfigErrorsTest::eachLimitHoldsOnBothSides() {
    using namespace configLimits;
    const auto verifyLimit = [](size_t limit, auto make, const char* phrase = "limit of") {
        VERIFY_LIMIT(limit, phrase, [&](size_t n) { return ConfigProject().loadError(make(n)); });
    };
    const auto verifyNumber = [&](size_t limit, const std::string& before, const std::string& after = "") {
        verifyLimit(limit, [&](size_t n) { return before + std::to_string(n) + after; }, "airlock.toml:1");
    };
    verifyNumber(maxCpus, "vm.cpus = ");
    verifyNumber(16 << 10, "vm.memory = '", "M'"); // the host's
    verifyNumber(maxDisk >> 20, "disk.size = '", "M'");
    verifyNumber(maxBodySize, "network.max_body_size = '", " B'");
    verifyNumber(maxSeconds, "network.approval_timeout = ");
    verifyNumber(maxSeconds, "daemons.d = {command = ['a'], timeout = ", "}");
    verifyNumber(maxSeconds, "mcp.m = {command = ['a'], timeout = ", "}");
    verifyNumber(maxRestarts, "daemons.d = {command = ['a'], max_restarts = ", "}");
    verifyNumber(maxDnsPrefix, "network.dns_range = '100.0.0.0/", "'");
    verifyNumber(65535, "network.ports.p.host = [", "]");
    verifyLimit(
        0, [](size_t n) { return "network.dns_range = '100.0.0.0/" + std::to_string(minDnsPrefix - n) + "'"; },
        "/8 to");
    verifyLimit(0, [](size_t n) { return "disk.size = '" + std::to_string((minDisk >> 20) - n) + "M'"; }, "at least");
    verifyLimit(
        maxEntryNameBytes, [](size_t n) { return "network.rules." + std::string(n, 'a') + ".allow = []"; }, "1 to 128");
    verifyLimit(
        253,
        [](size_t n) { return "network.rules.r.allow = ['" + repeated("a.", 120) + std::string(n - 240, 'a') + "']"; },
        "rules.r.allow");
    for (const auto& [key, limit] :
         {std::pair{"http", maxTrafficRows}, {"tcp", maxTrafficRows}, {"scrollback", maxScrollback}}) {
        VERIFY_LIMIT(limit, key, [&](size_t n) {
            const ConfigProject home;
            home.write(".airlock/settings.toml", std::string("monitor.buffers.") + key + " = " + std::to_string(n));
            loadMonitorSettings(home.path());
        });
    }
    verifyLimit(maxFileBytes, [](size_t n) { return std::string(n, '#'); });
    VERIFY_LIMIT(maxFileBytes, "expands to more", [](size_t n) {
        // Three keys, and a text that is written, kept for its anchor and copied.
        const auto text = "a: &x " + std::string(1 << 20, 'x') + "\nb: *x\nc: " + std::string(n - 3 - (3 << 20), 'x');
        return ConfigProject().loadError(text, "airlock.yaml");
    });
    verifyLimit(maxNesting, [](size_t n) { return repeated("a.", n - 1) + "a = 1"; });
    verifyLimit(maxValues, [](size_t n) { return "a = [" + repeated("1,", n - 2) + "]"; });
    verifyLimit(maxVariableBytes, [](size_t n) { return "env.A = '" + std::string(n, 'a') + "'"; });
    verifyLimit(maxSubstitutionNesting,
                [](size_t n) { return "env.A = '" + repeated("${A:", n) + std::string(n, '}') + "'"; });
    verifyLimit(maxInterceptedPatterns, [](size_t n) {
        return "network.middleware.m = {script = '', target = [" + repeated("'a',", n) + "]}";
    });
}

void ConfigErrorsTest::explosiveFilesAreRefused() {
    std::string aliases = "a0: &a0 [x]\n";
    for (int level = 1; level < 20; ++level) {
        const auto name = "a" + std::to_string(level);
        aliases += name + ": &" + name + " [" + repeated("*a" + std::to_string(level - 1) + ", ", 9) + "x]\n";
    }
    verifyErrors({{aliases, "limit of"}, {"a: " + std::string(100'000, '['), "limit of"}}, "airlock.yaml");
    verifyErrors({{std::string(100'000, '['), "limit of"}}, "airlock.json");
    verifyErrors({{"[" + repeated("'a'.", 500'000) + "a]", "limit of"}});
}

QTEST_GUILESS_MAIN(ConfigErrorsTest)
#include "config_errors_test.moc"
