// [packs]: the config that the built-in packs add, their arguments, and users' own packs.
#include "engine/config/packs/pack_definition.h"
#include "engine/config/project_data.h"
#include "engine/trust/trust.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
using Strings = std::vector<std::string>;

namespace {

bool allows(const Config& config, const std::string& host) {
    return Policy(config.network.policy, config.network.rules).decide(host, 443).allowed;
}

template <typename Entry>
Strings namesOf(const std::vector<Entry>& entries) {
    Strings names;
    for (const auto& entry : entries) names.push_back(entry.name);
    return names;
}

} // namespace

class PackConfigTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void everyBuiltInPackLoadsInEachVersion() {
        QCOMPARE(namesOf(builtInPacks()),
                 (Strings{"alpine", "claude", "codex", "copilot", "debian", "docker", "gemini", "git", "github", "go",
                          "java", "mise", "nodejs", "opencode", "private-network", "python", "rust"}));
        std::string together = "[packs]\n";
        for (const auto& pack : builtInPacks()) {
            for (const auto& version : pack.versions)
                QCOMPARE(ConfigProject().load("packs." + pack.name + ".version = " + version).warnings, Strings{});
            QCOMPARE(pack.hosts.empty(), pack.script.empty());
            if (pack.name != "alpine") together += pack.name + ".version = '1'\n";
        }
        QCOMPARE(ConfigProject().load(together).warnings, Strings{});
    }

    void aDebianProjectGetsDebianItsToolsAndAClosedNetwork() {
        const ConfigProject project;
        project.write("home/.airlock.toml", "vm.image = 'mine'");
        const auto config =
            project.load("[packs]\nrust = {version = '1', args = {toolchain = 'beta', allow-cargo = false}}\n"
                         "claude = {version = 2}\ndebian = {version = '1'}\ndocker = {version = '1'}\n");
        QCOMPARE(config.vm.image->name, "debian:stable-slim");
        QCOMPARE(namesOf(config.packs), (Strings{"debian", "claude", "docker", "rust"}));
        QCOMPARE(namesOf(config.tools), Strings{"claude"});
        QCOMPARE(namesOf(config.daemons), Strings{"dockerd"});
        QVERIFY(allows(config, "ftp.debian.org") && allows(config, "api.anthropic.com") &&
                allows(config, "doc.rust-lang.org"));
        QVERIFY(!allows(config, "crates.io") && !allows(config, "example.com"));
        QCOMPARE(config.packs.back().installKey, "rust 1 toolchain=beta"); // disks depend on it
        QCOMPARE(config.mounts.at(0).source,
                 ProjectData(project / "home", project.path()).agentState("claude", "~/.claude").string());
    }

    void aPacksEntriesCanBeOverriddenByTheirNames() {
        const ConfigProject project;
        const auto config =
            project.load("packs = {debian.version = 1, claude.version = 1}\nvm.image = 'ubuntu'\n"
                         "network.rules.debian-packages.enabled = false\nmounts.claude-dir.source = '/srv/claude'\n");
        QCOMPARE(config.vm.image->name, "ubuntu");
        QVERIFY(!allows(config, "ftp.debian.org"));
        // It is the user's own directory now, and so needs trust.
        VERIFY_HOLDS(listOf(permissionsOf(config, project.sources())), "/srv/claude");
        const auto posing = project.load("mounts.x = {source = 'state:claude:~/.claude', target = '/x'}");
        QVERIFY(!posing.mounts.at(0).isForAgent);
    }

    void entriesMergeAcrossFiles() {
        const ConfigProject project;
        project.write("airlock.toml", "[packs]\nnodejs = {version = 1, args.node-version = 22}\ngit.version = 1\ncodex "
                                      "= {version = 1, args.acp = true}\n");
        QCOMPARE(project.load().warnings.size(), 0U);
        const auto config = project.load(
            "[packs]\nnodejs.args.allow-npm = false\ngit.enabled = false\nrust.enabled = false\ncodex.version = 2\n",
            "airlock.local.toml");
        QCOMPARE(namesOf(config.packs), (Strings{"codex", "nodejs"}));
        QCOMPARE(config.packs[1].installKey, "nodejs 1 node-version=22");
        QCOMPARE(config.warnings, Strings{});
        QCOMPARE(config.presets, Strings{});
    }

    void packsInTheHomeDirectoryAreNotUsed() {
        const auto config = ConfigProject().load("packs.debian.version = 1", "home/.airlock.toml");
        QVERIFY(config.packs.empty() && !config.vm.image && config.network.policy == PolicyMode::AllowAlways);
        VERIFY_HOLDS(config.warnings.at(0), "packs belong to one project");
    }

    void mistakesAreNamedWithTheirLine() {
        const std::pair<const char*, const char*> cases[] = {
            {"nodjs.version = 1", "packs.nodjs: unknown pack; did you mean \"nodejs\"?"},
            {"nodejs = {}", "packs.nodejs.version: missing; expected the pack's version, \"1\""},
            {"nodejs.version = 22", "packs.nodejs.version: expected the pack's version, \"1\"; for a version of "
                                    "Node.js, add args = { node-version = \"22\" }"},
            {"claude.version = 3", "packs.claude.version: expected the pack's version, \"1\" or \"2\""},
            {"git = '1'", "packs.git: expected a table, such as { version = \"1\" }"},
            {"git = {version = 1, arg = {}}", "packs.git.arg: unknown key; did you mean \"args\"?"},
            {"nodejs = {version = 1, args.node_version = '22'}",
             "packs.nodejs.args.node_version: unknown argument; did you mean \"node-version\"?"},
            {"nodejs = {version = 1, args.node-version = '22; id'}",
             "packs.nodejs.args.node-version: expected a version"},
            {"rust = {version = 1, args.toolchain = '--help'}", "packs.rust.args.toolchain: expected a version"},
            {"private-network = {version = 1, args.mode = 'dney'}",
             "packs.private-network.args.mode: unknown value \"dney\"; did you mean \"deny\"?"},
            {"private-network = {version = 1, args.except = 'nas'}",
             "packs.private-network: \"nas\" is neither an address"},
            {"debian.version = 1\nalpine.version = 1",
             "packs.debian: it and the pack \"alpine\" set vm.image differently"},
            {"'./../out' = {}", "packs.\"./../out\": expected a directory within the project"},
            {"'~absent' = {}", "packs.\"~absent\": there is no "}};
        for (const auto& [entry, message] : cases)
            VERIFY_HOLDS(ConfigProject().loadError(std::string("[packs]\n") + entry),
                         std::string("airlock.toml:2: ") + message);
    }

    void thePrivateNetworkPackSplitsItsRanges() {
        const auto with = [](const std::string& mode, const std::string& policy) {
            return ConfigProject().load("network.policy = '" + policy +
                                        "'\npacks.private-network = {version = 1, args = {mode = '" + mode +
                                        "', except = '10.1.0.0/16, 192.168.0.7'}}");
        };
        const auto denying = with("deny", "allow-by-default");
        const auto allowing = with("allow", "deny-by-default");
        for (const char* host : {"10.0.255.255", "10.2.0.0", "192.168.0.6", "192.168.0.8", "fd00::1"})
            QVERIFY2(!allows(denying, host) && allows(allowing, host), host);
        for (const char* host : {"10.1.0.0", "10.1.255.255", "192.168.0.7", "11.0.0.1", "example.com"})
            QVERIFY2(allows(denying, host) && !allows(allowing, host), host);
    }

    void anOwnPackAddsConfigAndAStep() {
        const ConfigProject project;
        project.write(
            "tools/pack.toml",
            "label = 'Tools'\n[[args]]\nkey = 'mirror-host'\ntype = 'choice'\ndefault = 'a.test'\nother = true\n");
        project.write(
            "tools/config.lua",
            "\ufeffconfig.network = {rules = {tools = {allow = {pack.args['mirror-host']}, deny = {}}}}\r\n"
            "config.mounts = {keys = {source = '/srv/keys', target = '/keys'}}\r\nsetup.env.NAME = pack.name\r\n");
        project.write("tools/setup.sh", "echo one\r\necho two\r\n");
        project.write("home/.airlock/settings.toml", "packs.dirs = ['~/more']");
        project.write("home/more/mine/pack.toml", "kind = 'tool'");
        project.write("home/more/mine/config.yaml", "env: {MINE: yes}");
        const auto config =
            project.load("packs = {'./tools'.args.mirror-host = 'b.test', '~mine' = {}}\nsetup.a.run = 'true'");
        QVERIFY(allows(config, "b.test") && !allows(config, "a.test") && config.env.contains("MINE"));
        QCOMPARE(namesOf(config.setup), (Strings{"pack ./tools", "a"}));
        QVERIFY(config.setup[0].script.ends_with("\necho one\necho two\n"));
        QVERIFY(std::ranges::contains(config.setup[0].environment, "AIRLOCK_PACK_ENV_NAME=./tools"));
        VERIFY_HOLDS(listOf(permissionsOf(config, project.sources())), "/srv/keys");
    }

    void anOwnPacksLuaReachesNothingAndEnds() {
        const ConfigProject project;
        project.write("p/pack.toml", "");
        const auto errorOf = [&](const std::string& lua) {
            project.write("p/config.lua", lua);
            return project.loadError("packs.'./p' = {}");
        };
        QCOMPARE(errorOf("assert(not (io or os or require or package or debug or load or dofile))"), "");
        VERIFY_HOLDS(errorOf("\nos.execute('id')"), "p/config.lua:2: attempt to index a nil value");
        VERIFY_HOLDS(errorOf("pcall(fail, 'not here')"), "not here");
        VERIFY_HOLDS(errorOf("while true do end"), "exceeded the limit of 1000000 instructions");
        VERIFY_HOLDS(errorOf("local s = 'x' while true do s = s .. s end"), "memory limit");
        VERIFY_HOLDS(errorOf("config.presets = {'github'}"), "a pack cannot set this");
        VERIFY_HOLDS(errorOf("config.network = {polcy = 'x'}"), "p/config.lua: network.polcy: unknown key");
        VERIFY_HOLDS(errorOf(std::string((256 << 10) + 1, ' ')), "at most 256 KB");
        QCOMPARE(errorOf(std::string(256 << 10, ' ')), "");
        VERIFY_HOLDS(project.loadError("packs.'./p'.version = 1"), "have no version");

        create_directory_symlink(project / "p", project / "link");
        VERIFY_HOLDS(project.loadError("packs.'./link' = {}"), "a symlink leads to");
        create_symlink(project.write("home/private", "secret"), project / "p/setup.sh");
        VERIFY_HOLDS(project.loadError("packs.'./p' = {}"), "not a symlink");
    }

    void aManagedPolicyCanForbidInstallsAndBuilds() {
        const ConfigProject project;
        QCOMPARE(project.loadError("packs.git.version = 1\nvm.dockerfile = 'Dockerfile'"), "");
        project.write("policy.toml", "[enforce]\ntools = false\nregistries = ['registry.test']");
        VERIFY_HOLDS(project.loadError("packs.git.version = 1"), "packs may not install anything");
        VERIFY_HOLDS(project.loadError("vm.dockerfile = 'Dockerfile'"), "any registry");
    }
};

QTEST_GUILESS_MAIN(PackConfigTest)
#include "pack_config_test.moc"
