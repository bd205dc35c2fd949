// What is proposed for a project: packs for its languages, and a config from its devcontainer.json.
#include "engine/config/substitution.h"
#include "engine/setup/proposal.h"
#include "engine/trust/trust.h"
#include "tests/unit/config/project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;
using Strings = std::vector<std::string>;

namespace {

struct ContainerProject : ConfigProject {
    Proposal propose(const std::string& text, const char* file = ".devcontainer/devcontainer.json") const {
        write(file, text);
        return Proposal::detect(sources(), environment());
    }
};

} // namespace

class DevContainerTest : public QObject {
    Q_OBJECT
    const std::string sample = Scratch().read(sourceDirectory() / "tests/unit/config/devcontainer.json");

private Q_SLOTS:
    void itsKeysBecomeAConfig() {
        const ContainerProject project;
        const auto proposal = project.propose(sample);
        QCOMPARE(proposal.devContainerProblem, "");
        auto config = project.load(proposal.toml());
        QCOMPARE(config.warnings, Strings{});
        QCOMPARE(config.vm.image->name, "registry.test/shop:" + project.path().filename().string());
        QVERIFY(config.vm.user == "node" && config.vm.appendedPath == Strings{"/opt/shop/bin"});
        QVERIFY(config.network.policy == PolicyMode::DenyByDefault && config.network.secrets.empty());
        QVERIFY(config.packs.size() == 2 && config.packs[1].installKey == "nodejs 1 node-version=22");
        QVERIFY(config.network.toGuest.size() == 1 && config.network.toGuest[0].hostPort == 3000);
        QCOMPARE(config.disk.caches.at(0).paths, Strings{".history"});
        substituteVariables(config, {});
        QCOMPARE(config.env.at("SITE").value, "https://shop.test/$5\\");
        QCOMPARE(config.setup.at(1).script, "set +e\n'npm' 'run' 'it'\\''s; done'");
        QVERIFY(!config.setup[1].runsAsRoot && !config.setup[1].runsAtEveryStart &&
                config.setup.at(2).runsAtEveryStart);
        QVERIFY(!proposal.toml().contains("on-the-host"));
        for (const char* part : {"initializeCommand", "runArgs", "features/other", "db:5432", "the port 80"})
            VERIFY_HOLDS(proposal.environmentNotices().at(0), part);
        QCOMPARE(project.load("vm.image = 'other'", "airlock.local.toml").vm.user, "");
    }

    void pathEntriesKeepTheirSideOfTheImagesPath() {
        const ContainerProject project;
        const auto proposal = project.propose(
            R"({"image": "a", "remoteEnv": {"PATH": "/a:/b:${containerEnv:PATH}:${containerEnv:HOME}/bin:/z"}})");
        const auto config = project.load(proposal.toml());
        QCOMPARE(config.vm.path, (Strings{"/a", "/b"}));
        QCOMPARE(config.vm.appendedPath, (Strings{"~/bin", "/z"}));
    }

    void nullInRemoteEnvUnsetsAVariable() {
        const ContainerProject project;
        const auto proposal = project.propose(R"({"image": "a", "containerEnv": {"A": "1", "B": "2"},)"
                                              R"("remoteEnv": {"A": null, "C": null, "PATH": null}})");
        const auto config = project.load(proposal.toml());
        QVERIFY(!config.env.contains("A") && config.env.contains("B"));
        QCOMPARE(config.vm.unsetVariables, (Strings{"A", "C"}));
        VERIFY_HOLDS(proposal.environmentNotices().at(0), "remoteEnv.PATH, which cannot be unset");
        VERIFY_HOLDS(project.loadError("vm.unset_env = ['PATH']"), "PATH cannot be unset");
    }

    void remoteEnvSeesTheFilesContainerEnv() {
        const ContainerProject project;
        const auto proposal =
            project.propose(R"({"image": "a", "containerEnv": {"SDK": "/sdk", "KEY": "${localEnv:KEY}"},)"
                            R"("remoteEnv": {"BIN": "${containerEnv:SDK}/bin", "COPY": "${containerEnv:KEY}"}})");
        const auto config = project.load(proposal.toml());
        QCOMPARE(config.env.at("BIN").value, "/sdk/bin");
        QVERIFY(!config.env.contains("COPY")); // it comes from the host, so it needs consent
        VERIFY_HOLDS(proposal.environmentNotices().at(1), "set COPY to");
    }

    void commandsRunInAWorkspaceFolderBelowTheProject() {
        const ContainerProject project;
        const auto proposal = project.propose(
            R"({"image": "a", "workspaceFolder": "/workspaces/${localWorkspaceFolderBasename}/api",)"
            R"("postCreateCommand": "make", "mounts": ["source=out,target=${containerWorkspaceFolder}/out"]})");
        const auto config = project.load(proposal.toml());
        const auto target = "/workspaces/" + project.path().filename().string();
        QVERIFY(config.setup.at(0).script.starts_with("folder='" + target + "';"));
        QCOMPARE(config.setup.at(1).script, "cd './api'\nmake");
        QCOMPARE(config.disk.caches.at(0).paths, Strings{"api/out"});
    }

    void whatItTakesFromTheHostNeedsConsent() {
        const ContainerProject project;
        auto proposal = project.propose(sample);
        auto config = project.load(proposal.toml());
        QVERIFY(config.mounts.empty() && !config.env.contains("TOKEN"));
        VERIFY_HOLDS(proposal.environmentNotices().at(1), "read ~/.aws");
        proposal.hasConsent = true;
        config = project.load(proposal.toml());
        QVERIFY(config.mounts.at(0).readOnly && config.mounts[0].source == "~/.aws");
        QCOMPARE(config.env.at("TOKEN").value, "${SHOP_TOKEN:}");
    }

    void aFileAsEditorsSaveItGivesTheSame() {
        const ContainerProject project;
        const auto clean = project.propose(sample).toml();
        QCOMPARE(
            project
                .propose(
                    QString::fromStdString(sample).replace("3000", "3000.0").replace("Shop", "Renamed").toStdString())
                .toml(),
            clean);
        const auto windows = QString::fromStdString(sample).replace("\n", "\r\n");
        QCOMPARE(project.propose("\xef\xbb\xbf" + windows.toStdString() + "// the end").toml(), clean);
        QCOMPARE(
            project
                .propose("\xff\xfe" + std::string(reinterpret_cast<const char*>(windows.utf16()), windows.size() * 2))
                .toml(),
            clean);
    }

    void aBuildBecomesADockerfile() {
        const ContainerProject project;
        const auto text = project
                              .propose("{\"build\": {\"dockerfile\": \"Dockerfile\", \"context\": \"../..\", "
                                       "\"target\": \"dev\", \"args\": {\"V\": \"3\"}}}",
                                       ".devcontainer/api/devcontainer.json")
                              .toml();
        const auto build = project.load(text).vm.dockerfile.value();
        QVERIFY(build.path == ".devcontainer/api/Dockerfile" && build.context.empty() && build.target == "dev" &&
                build.arguments.at("V") == "3");
        QVERIFY(!project.load("vm.image = 'other'", "airlock.local.toml").vm.dockerfile);
    }

    void oneThatCannotBeUsedIsNamedAndLeftOut() {
        const std::pair<const char*, const char*> cases[] = {
            {"{\n\"image\": \"a\" \"b\"}", "devcontainer.json:2: invalid JSON"},
            {"{\"image\": \"a\"} /* open", "invalid JSON"},
            {"{\"dockerComposeFile\": \"compose.yml\"}", "Docker Compose is not supported"},
            {"{\"build\": {\"dockerfile\": \"../../Dockerfile\"}}", "expected a path within the project"},
            {"{\"image\": \"oci-archive:~/private.tar\"}", "an image in a registry"},
            {"{\"image\": \"a\", \"forwardPorts\": 3000}", "forwardPorts: expected a list"},
            {"", "image: missing"}};
        for (const auto& [text, problem] : cases) {
            const auto proposal = ContainerProject().propose(text);
            VERIFY_HOLDS(proposal.devContainerProblem, problem);
            QVERIFY(!proposal.devContainer && proposal.image.empty());
        }
    }

    void itsTextStaysTextInTheConfig() {
        const ContainerProject project;
        const std::string attack = "'''\\n[mounts.root]\\nsource = '/'\\ntarget = '/r'\\n#\\u2028\\r";
        const auto proposal = project.propose(
            "{\"image\": \"a\", \"postCreateCommand\": \"" + attack +
            "\\n\", \"containerEnv\": {\"A\": \"${localEnv:A}" + attack +
            "\"}, \"mounts\": [{\"type\": \"bind\", \"target\": \"/t\", \"source\": \"" + attack + "\"}]}");
        QCOMPARE(proposal.devContainerProblem, "");
        QCOMPARE(listOf(permissionsOf(project.load(proposal.toml()), project.sources())), "");
    }

    void packsAreProposedForWhatTheImageLacks() {
        const ContainerProject project;
        QVERIFY(project.propose("{}", "package.json").packs.empty());
        project.write("pom.xml", "");
        project.write(".python-version", "# ours\r\n3.12\r\n");
        const auto config = project.load(project.propose("$(id)", ".nvmrc").toml());
        QCOMPARE(config.vm.image->name, "node:lts");
        QVERIFY(config.packs.size() == 2 && config.packs[0].name == "java" &&
                config.packs[1].installKey == "python 1 python-version=3.12");
    }
};

QTEST_GUILESS_MAIN(DevContainerTest)
#include "dev_container_test.moc"
