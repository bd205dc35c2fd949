// The keys of the original airlock's later versions: those that work here, and those that fail closed.
#include "engine/config/document.h"
#include "engine/config/substitution.h"
#include "engine/config/tree_text.h"
#include "engine/trust/trust.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
using Strings = std::vector<std::string>;

class OriginalKeysTest : public QObject {
    Q_OBJECT
    const std::string injected =
        "env.KEY = {value = '${KEY}', mask = true, keep_prefixes = ['sk-']}\n"
        "network.rules.api = {description = 'Ours', allow = ['api.test:443'], inject = ['KEY']}\n";

public:
    ~OriginalKeysTest() noexcept override {}

private Q_SLOTS:
    void aMaskedVariableIsASecretForTheRulesThatInjectIt() {
        const ConfigProject project;
        auto config = project.load(injected + "network.rules.other.allow = ['other.test']");
        QVERIFY(config.env.empty());
        const auto secret = config.network.secrets.at(0);
        QVERIFY(secret.env == "KEY" && secret.scope.hosts.size() == 1 && secret.scope.hosts[0].text == "api.test:443");
        QCOMPARE(secret.scope.keepPrefixes, Strings{"sk-"});
        VERIFY_HOLDS(listOf(permissionsOf(config, project.sources())), "api.test:443");

        config = project.load("env.KEY = '${OTHER}'", "airlock.local.toml");
        QVERIFY(config.env.empty() && config.network.secrets.at(0).value.value == "${OTHER}");
        VERIFY_HOLDS(project.loadError("env.KEY.mask = false", "airlock.local.toml"),
                     "\"KEY\" is not a masked variable");
        VERIFY_HOLDS(project.loadError("env.KEY.maks = true", "airlock.local.toml"), "did you mean \"mask\"?");
        VERIFY_HOLDS(project.loadError("network.rules.api.allow = ['*']", "airlock.local.toml"),
                     "could send the secret anywhere");
        VERIFY_HOLDS(project.loadError("network.rules.api.allow = ['0.0.0.0/0']", "airlock.local.toml"),
                     "address range");
        VERIFY_HOLDS(project.loadError("network.rules.api.passthrough = true", "airlock.local.toml"), "unread");
    }

    void aMaskedVariableThatNoRuleInjectsNeedsTrustToo() {
        const ConfigProject project;
        VERIFY_HOLDS(
            listOf(permissionsOf(project.load("env.KEY = {value = '${HOST_KEY}', mask = true}"), project.sources())),
            "HOST_KEY");
    }

    void aProjectCannotTakeTheUsersMaskedVariablesUnasked() {
        const ConfigProject project;
        const Scratch home;
        home.write(".airlock.toml",
                   "[env]\nA = {value = '${A}', mask = true}\nB = {value = 'spelt-out-secret', mask = true}\n");
        const auto asked = [&](const std::string& text) {
            project.write("airlock.toml", text);
            auto sources = project.sources();
            sources.home = home.path();
            return listOf(permissionsOf(loadConfig(sources), sources));
        };
        QCOMPARE(asked(""), "");
        VERIFY_HOLDS(asked("env.A.mask = false"), "Give the sandbox your $A");
        VERIFY_HOLDS(asked("network.rules.r = {allow = ['other.test'], inject = ['B']}"),
                     "Send your secret \"B\" to other.test");
        QVERIFY_THROWS_EXCEPTION(ConfigError, asked("env.B.mask = false"));
    }

    void aMaskedVariableGivesAPresetsSecretItsValue() {
        const auto secret = ConfigProject()
                                .load("presets = ['github']\nenv.GH_TOKEN = {value = '${MINE}', mask = true}")
                                .network.secrets.at(0);
        QVERIFY(secret.value.value == "${MINE}" && secret.command.empty() &&
                secret.scope.hosts.at(0).host == "github.com");
    }

    void anOptionalVariableIsLeftUnset() {
        auto config = ConfigProject().load(
            "[env]\nA = {value = 'x${UNSET}', optional = true}\nB = {value = '${SET}', optional = true}\n"
            "C = {value = 'Bearer ${UNSET}', optional = true, mask = true}\n");
        substituteVariables(config, [](const std::string& name) {
            return name == "SET" ? std::optional<std::string>("") : std::nullopt;
        });
        QVERIFY(!config.env.contains("A") && config.env.contains("B"));
        QCOMPARE(config.network.secrets.at(0).value.value, "");
    }

    void aConfigForTheLaterOriginalDeniesByDefault() {
        for (const auto& text : Strings{"[packs]", "clipboard.copy = true", "network.services.openai = true",
                                        "env.A.value = 'b'", injected}) {
            const ConfigProject project;
            QVERIFY2(project.load(text).network.policy == PolicyMode::DenyByDefault, text.c_str());
            QCOMPARE(project.load("network.policy = 'allow-always'", "home/.airlock.toml").network.policy,
                     PolicyMode::AllowAlways);
            QCOMPARE(ConfigProject().load(text, "home/.airlock.toml").network.policy, PolicyMode::AllowAlways);
        }
        const auto released = ConfigProject().load("presets = ['debian']\nenv.A = 'b'").network;
        QVERIFY(released.policy == PolicyMode::AllowAlways && !released.isPolicyStated);
    }

    void whatIsNotImplementedSaysSoAndAllowsNothing() {
        const auto config = ConfigProject().load("[network]\nrule_editing = 'all'\ngrants.enabled = true\n"
                                                 "rules.later = {enabled = 'on-demand', allow = ['later.test']}\n");
        QCOMPARE(config.warnings.size(), 3U);
        VERIFY_HOLDS(config.warnings.back(), "airlock.toml:4: network.rules.later.enabled: not implemented");
        VERIFY_HOLDS(config.warnings.back(), "airlock approvals");
        const Policy policy(config.network.policy, config.network.rules);
        QVERIFY(!policy.decide("later.test", 443).allowed);
    }

    void anMcpServerMayHaveEitherForm() {
        const auto config = ConfigProject().load("mcp.a = {command = 'npx', args = ['-y', 'server']}\nmcp.b = {command "
                                                 "= 'b', timeout = 0}\nmcp.c.command = ['c']");
        QCOMPARE(config.mcp.at(0).command, (Strings{"npx", "-y", "server"}));
        QCOMPARE(config.mcp[0].cwd, "~");
        QCOMPARE((std::vector{config.mcp[0].timeout, config.mcp[1].timeout, config.mcp[2].timeout}),
                 (std::vector{600U, 86400U, 60U}));
    }

    void rangesCompareAsAddresses() {
        const auto network =
            ConfigProject()
                .load("[network]\npolicy = 'deny-by-default'\n"
                      "rules.lab = {allow = ['10.1.2.3/16', '[fd00::/8]:443'], deny = ['::ffff:10.1.9.0/120']}")
                .network;
        const Policy policy(network.policy, network.rules);
        QVERIFY(policy.decide("10.1.0.0", 22).allowed && policy.decide("10.1.255.255", 22).allowed &&
                policy.decide("fdff::1", 443).allowed);
        QVERIFY(!policy.decide("10.2.0.0", 22).allowed && !policy.decide("10.1.9.9", 22).allowed &&
                !policy.decide("fd00::1", 80).allowed);
        QVERIFY(!policy.decide("10.1.0.1", 22).namedExactly);
        QVERIFY(policy.ruleDenyingRangeOf("10.1.9.9", 22) == "lab");
        QVERIFY(!Policy(PolicyMode::AllowAlways, network.rules).ruleDenyingRangeOf("10.1.9.9", 22));
    }

    void aPrintedConfigReadsBack() {
        const ConfigProject project;
        project.write(
            "airlock.yaml",
            "packs: {docker: {version: 1}, claude: {version: '2'}}\nenv: {A: 3.10, B: \"x\\ty\\e\\\"\", 'C.D': 007}\n");
        const auto tree = loadConfigTree(project.sources());
        VERIFY_HOLDS(treeAsToml(tree), "A = \"3.10\"\n");
        QCOMPARE(treeAsJson(parseDocument(treeAsToml(tree), "a.toml")), treeAsJson(tree));
        QCOMPARE(treeAsToml(parseDocument(treeAsJson(tree), "a.json")), treeAsToml(tree));
        QVERIFY(treeAsToml(tree).contains("dockerd") &&
                !treeAsToml(loadWrittenTree(project.sources())).contains("dockerd"));
    }
};

QTEST_GUILESS_MAIN(OriginalKeysTest)
#include "original_keys_test.moc"
