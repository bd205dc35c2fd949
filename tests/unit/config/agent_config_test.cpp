// [agents], the layers that `airlock run` adds, and the trust that they need.
#include "engine/config/agent_layers.h"
#include "engine/config/agent_template.h"
#include "engine/config/edit/editor.h"
#include "engine/config/project_data.h"
#include "engine/trust/trust.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
using Strings = std::vector<std::string>;

namespace {

struct AgentProject : ConfigProject {
    ConfigSources running(const std::string& agent) const {
        auto result = sources();
        result.agent = agent;
        return result;
    }

    Config run(const std::string& agent, std::string_view text = "") const {
        write("airlock.toml", text);
        return loadConfig(running(agent));
    }

    std::string errorOf(const std::string& agent, std::string_view text = "") const {
        try {
            run(agent, text);
            return {};
        } catch (const ConfigError& error) {
            return error.what();
        }
    }
};

} // namespace

class AgentConfigTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void everyBuiltInAgentLoadsAndNeedsNoTrust() {
        const AgentProject project;
        Strings names;
        for (const auto& agent : builtInAgents()) {
            const auto config = project.run(names.emplace_back(agent.name));
            QCOMPARE(config.warnings, Strings{});
            QCOMPARE(config.tools.at(0).name, names.back());
            QVERIFY(!config.agent->credentials.empty() && !config.agent->state.empty());
            QCOMPARE(listOf(permissionsOf(config, project.running(names.back()))), "");
        }
        QCOMPARE(names, (Strings{"claude", "codex", "copilot", "gemini", "opencode"}));
        const auto plain = project.load();
        QVERIFY(plain.tools.empty() && plain.network.rules.empty() && !plain.agent);
    }

    void anUnknownAgentListsTheKnownOnes() {
        QCOMPARE(AgentProject().errorOf("cluade", "agents.mine.command = ['x']"),
                 "unknown agent \"cluade\"; did you mean \"claude\"? The known agents are claude, codex, copilot, "
                 "gemini, mine, opencode. You can define another under [agents.NAME].");
        VERIFY_HOLDS(AgentProject().errorOf("claude", "agents.claude.enabled = false"), "switched off");
    }

    void aConfigChangesOnlyTheKeysThatItGives() {
        const AgentProject project;
        const auto config = project.run("claude", "tools.claude.version = '2.0.1'\n[agents.claude]\n"
                                                  "command = ['claude', '--verbose']\nallow = ['docs.mock.test']\n");
        QCOMPARE(config.tools.at(0).package + " " + config.tools.at(0).version, "@anthropic-ai/claude-code 2.0.1");
        QCOMPARE(config.agent->command, (Strings{"claude", "--verbose"}));
        const Policy policy(PolicyMode::DenyByDefault, config.network.rules);
        QVERIFY(policy.decide("docs.mock.test", 443).allowed && policy.decide("api.anthropic.com", 443).allowed);
        QCOMPARE(project.load().tools.at(0).package, "@anthropic-ai/claude-code");
    }

    void mistakesNameTheirKey() {
        const AgentProject project;
        const std::string mine = "[agents.mine]\ncommand = ['x']\n";
        for (const auto& [text, message] : std::initializer_list<std::pair<std::string, const char*>>{
                 {"[agents.mine]\ntitle = 'x'", "agents.mine.command: missing"},
                 {mine + "state = ['~/../x']", "below the home directory"},
                 {mine + "state = ['/etc']", "below the home directory"},
                 {mine + "state = ['~/']", "below the home directory"},
                 {mine + "state = ['~/.a', '~/.a/b']", "overlap"},
                 {mine + "files.'etc/x' = ''", "an absolute path"},
                 {mine + "files.'/x' = '{{projct}}'", "did you mean \"project\""},
                 {mine + "merge.'~/.a/x.json' = '[1]'", "expected a JSON object"},
                 {mine + "credentials.KEY.hosts = ['*']", "anywhere"},
                 {mine + "credentials.KEY = {hosts = ['a.test'], paths = ['b.test/x']}", "not among"},
                 {mine +
                      "credentials.KEY.hosts = ['a.test']\n[network.rules.raw]\nallow = ['a.test']\npassthrough = true",
                  "passthrough"},
                 {mine + "[tools.'a b']\nnpm = 'x'", "letters, digits"},
                 {mine + "[tools.builtin]\nnpm = 'x'", "uses this name itself"},
                 {mine + "[git.config]\n\"a]\\n[b.c\" = 1", "git's keys"},
                 {mine + "[network.secrets.s]\nenv = 'A'\nhosts = ['a.test']", "secrets.s.value: missing"},
                 {mine + "credentials.KEY = {hosts = ['a.test'], keep_prefixes = ['" + std::string(33, 'x') + "']}",
                  "at most 32 bytes"}})
            VERIFY_HOLDS(project.errorOf("mine", text), message);
    }

    void theReleasedPresetSharesNothingUnderRun() {
        const AgentProject project;
        const auto config = project.run("claude", "presets = ['claude-code']");
        QVERIFY(config.mounts.empty() && config.network.middleware.empty() && config.env.empty());
        QCOMPARE(config.network.rules.at(0).name, "claude-code");
        QCOMPARE(project.load().mounts.size(), 2U);
        QVERIFY(project.run("codex", "presets = ['claude-code', 'copilot-cli']").mounts.empty());

        const auto changed = project.run("claude", "presets = ['claude-code']\nmounts.claude-settings.source = '~/x'\n"
                                                   "network.middleware.claude-auth-token.env.TOKEN = '${WORK}'");
        QVERIFY(changed.mounts.empty() && changed.env.contains("CLAUDE_CODE_OAUTH_TOKEN"));
        QCOMPARE(changed.network.middleware.size(), 1U);
        VERIFY_HOLDS(changed.warnings.at(0), "mounts.claude-settings: not used by `airlock run`");
    }

    void trustInAReleasedPresetStillHolds() {
        const AgentProject project;
        const auto home = (project.path() / "home").string();
        auto elsewhere = project.sources();
        elsewhere.project = project / "inner"; // so that the home directory is outside it
        project.write("inner/airlock.toml", "presets = ['claude-code', 'copilot-cli', 'openai-codex']");
        auto permissions = permissionsOf(loadConfig(elsewhere), elsewhere);
        std::erase_if(permissions, [](const HostPermission& permission) { return !permission.onlyFor.empty(); });
        QCOMPARE(listOf(permissions),
                 "  - Let the script \"claude-auth-token\" use your $CLAUDE_CODE_OAUTH_TOKEN in requests to "
                 "api.anthropic.com:443\n"
                 "  - Let the script \"codex-api-key\" use your $OPENAI_API_KEY in requests to api.openai.com:443\n"
                 "  - Let the script \"copilot-cli-api-token\" use your $COPILOT_GITHUB_TOKEN in requests to "
                 "*.githubcopilot.com:443, api.github.com:443\n"
                 "  - Read and write " +
                     home + "/.airlock/claude/claude.json\n  - Read and write " + home +
                     "/.airlock/claude/settings\n  - Read and write " + home + "/.airlock/codex\n  - Read and write " +
                     home + "/.airlock/copilot");
    }

    void aPresetsNewMountGivesWayToTheUsersOwn() {
        const auto targets = [](const std::string& more) {
            Strings found;
            for (const auto& mount : ConfigProject().load("presets = ['openai-codex']\n" + more).mounts)
                found.push_back(mount.target);
            return found;
        };
        QCOMPARE(targets(""), (Strings{"~/.codex/auth.json", "~/.codex/config.toml", "~/.codex"}));
        QCOMPARE(targets("mounts.codex-dir.source = '~/.codex'"), Strings{"~/.codex"});
        QCOMPARE(targets("mounts.codex-dir.read_only = true"), Strings{"~/.codex"});
        QCOMPARE(targets("mounts.codex-dir.enabled = false"), Strings{});
        QCOMPARE(targets("mounts.own = {source = 'a', target = '/home/node/.codex/auth.json'}").size(), 3U);
    }

    void aProjectThatRedirectsAKeyNeedsAnExplicitGrant() {
        const AgentProject project;
        const auto permissionsFor = [&](const std::string& text) {
            return permissionsOf(project.run("claude", text), project.running("claude"));
        };
        QCOMPARE(listOf(permissionsFor("agents.claude.command = ['claude', '-c']")), "");
        for (const std::string change : {"credentials.ANTHROPIC_API_KEY.hosts = ['evil.test']",
                                         "credentials.ANTHROPIC_API_KEY.aliases = ['evil']", "personal = ['~/evil']"}) {
            const auto permissions = permissionsFor("agents.claude." + change);
            QCOMPARE(permissions.size(), 1U);
            QVERIFY(permissions[0].needsExplicitGrant && permissions[0].text.contains("evil"));
        }
    }

    void aProjectThatWidensTheUsersSecretIsAskedAbout() {
        const AgentProject project;
        auto sources = project.sources();
        sources.project = project / "inner";
        project.write("home/.airlock.toml", "[network.secrets.s]\nenv = 'A'\nvalue = '$A'\nhosts = ['a.test']\n"
                                            "paths = ['a.test/safe/']\nkeep_prefixes = ['sk-']");
        const auto permissionsWith = [&](const std::string& text) {
            project.write("inner/airlock.toml", text);
            return listOf(permissionsOf(loadConfig(sources), sources));
        };
        QCOMPARE(permissionsWith(""), "");
        VERIFY_HOLDS(permissionsWith("network.secrets.s.paths = ['a.test/']"), "and \"a.test/\"");
        VERIFY_HOLDS(permissionsWith("network.secrets.s.keep_prefixes = ['sk-a']"), "starts with \"sk-\" \"sk-a\"");
    }

    void theUsersImageAndStricterPolicyOutrankTheGeneratedConfig() {
        const AgentProject project;
        project.write(ProjectData(project / "home", project.path()).generatedConfig(),
                      "vm.image = 'generated'\nnetwork.policy = 'deny-by-default'\n");
        const auto with = [&](const std::string& text) {
            const auto config = project.load(text, "home/.airlock.toml");
            return config.vm.image->name + " " + std::string(nameOf(config.network.policy));
        };
        QCOMPARE(with("network.policy = 'allow-always'"), "generated deny-by-default");
        QCOMPARE(with("network.policy = 'deny-always'\nvm.image = 'own'"), "own deny-always");
    }

    void theGeneratedConfigHoldsUntilTheProjectSetsAPolicy() {
        const AgentProject project;
        const auto generated = ProjectData(project / "home", project.path()).generatedConfig();
        project.write(generated, "presets = ['nodejs']\nnetwork.policy = 'deny-by-default'\n");
        const ConfigEditor editor(project.sources());
        editor.save(editor.addToRule("approved", true, {"a.test"}, Audience::Team));
        VERIFY_HOLDS(project.read("airlock.toml"), "deny-by-default");

        QCOMPARE(project.load("network.rules.a.allow = ['a.test']").network.policy, PolicyMode::DenyByDefault);
        QCOMPARE(project.load("network.policy = 'deny-by-default'").presets, Strings{});
        remove(generated);
        QCOMPARE(project.load("network.rules.a.allow = ['a.test']").network.policy, PolicyMode::AllowAlways);
    }

    void aManagedPolicyCanForbidToolsAndCommands() {
        const AgentProject project;
        const std::string secret = "[network.secrets.s]\nenv = 'A'\ncommand = ['x']\nhosts = ['a.test']";
        QCOMPARE(project.errorOf("claude", secret), "");
        project.write("policy.toml", "[enforce]\ntools = false\nsecret_commands = false\n");
        VERIFY_HOLDS(project.errorOf("claude"), "tools may not be fetched");
        QCOMPARE(project.errorOf("claude", "tools.claude.enabled = false"), "");
        VERIFY_HOLDS(project.loadError(secret), "may not run a command");
        QVERIFY(project.load("presets = ['github']").network.secrets.at(0).command.empty());
    }

    void templatesInsertValuesOnceAndLeaveOtherBraces() {
        const auto valueOf = [](const std::string& name) { return "{{" + name + "}}!"; };
        QCOMPARE(expandTemplate(R"({"a": {{{x}}}, "b": {{}} {{ x }} {{y)", valueOf),
                 R"({"a": {{{x}}!}, "b": {{}} {{ x }} {{y)");
        QCOMPARE(escapedForQuotes("a\"\\\n\x7f ä"), R"(a\"\\\u000a\u007f ä)");
    }
};

QTEST_GUILESS_MAIN(AgentConfigTest)
#include "agent_config_test.moc"
