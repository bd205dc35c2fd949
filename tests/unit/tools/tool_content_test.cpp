// What ends up in a tool: which build, which dependencies, which commands, and what is refused.
#include "engine/base/json.h"
#include "engine/tools/semver.h"
#include "tests/unit/image/puller.h"
#include "tests/unit/tools/tool_user.h"

using namespace airlock;
using namespace airlock::test;
using enum TarEntry::Type;
namespace fs = std::filesystem;

namespace {

/// One of this system's programs, with a name in it replaced by one that is no longer.
std::string programWith(const char* path, const QByteArray& from = "", const QByteArray& to = "") {
    auto bytes = QByteArray::fromStdString(readFile(path, 1 << 24).value());
    return (from.isEmpty() ? bytes : bytes.replace(from, to.leftJustified(from.size(), '\0'))).toStdString();
}

std::string muslProgram() {
    return programWith("/bin/true", "/lib64/ld-linux-x86-64.so.2", "/lib/ld-musl-absent.so.1");
}

/// A module that exports its version and those of `uses`.
TestPackage library(const std::string& name, const std::string& version, const std::string& manifest = "{}",
                    const std::vector<std::string>& uses = {}) {
    std::string source = "module.exports = '" + name + version + "'";
    for (const auto& used : uses) source += " + '(' + require('" + used + "') + ')'";
    return {name, version, manifest, {{"index.js", source}}};
}

TestPackage nodeTool(const std::string& fields, const std::string& expression) {
    return {.name = "tool",
            .manifest = R"({"bin": {"tool": "./cli.js"}, )" + fields + "}",
            .files = {{"cli.js", "#!/usr/bin/env node\nconsole.log(" + expression + ")\n"}}};
}

} // namespace

class ToolContentTest : public QObject {
    Q_OBJECT

private Q_SLOTS:
    void aCommandRunsFromAnyMountPointAndThroughASymlink() {
        ToolUser user;
        user.registry.publish(nodeTool(R"("type": "commonjs")", "process.argv.slice(2).join('|')"));
        const auto tool = user.install();
        QCOMPARE(tool.version, "1.0.0");
        VERIFY_PRINTS(user.run(tool, {"tool", "a b", "$c"}), "a b|$c\n");
        fs::create_symlink(user.unpack(tool) / "bin/tool", user.scratch / "alias");
        QCOMPARE(runTool({"env", user.scratch / "alias", "x"}, user.environment), "x\n");
    }

    void onlyTheBuildForThePlatformIsFetchedAndItNeedsNoNode() {
        ToolUser user;
        user.registry.publishWithBuilds("@acme/tool", "tool", echoing("@BUILD@"));
        for (const auto& [cpu, libc, build] :
             {std::tuple("x64", Libc::Glibc, "linux-x64"), std::tuple("x64", Libc::Musl, "linux-x64-musl"),
              std::tuple("arm64", Libc::Musl, "linux-arm64-musl")}) {
            user.platform = {cpu, libc};
            VERIFY_PRINTS(user.run(user.install("@acme/tool"), {"tool"}, "/none"), build + std::string("\n"));
            QCOMPARE(user.registry.takeRequests().size(), 4); // two manifests and two tarballs
        }
    }

    void namesTellTheBuildWhereMetadataDoesNot() {
        ToolUser user;
        QJsonObject builds{{"tool-darwin-x64", "1.0.0"}, {"tool-linux-x64-baseline-musl", "1.0.0"}}; // not published
        for (const std::string build : {"linux-x64", "linux-x64-baseline", "linuxmusl-x64", "linux-aarch64-gnu"}) {
            user.registry.publish({"tool-" + build, "1.0.0", "{}", {{"tool", echoing(build)}}});
            builds[qt("tool-" + build)] = "1.0.0";
        }
        user.registry.publish(
            {"tool-ai", "1.0.0", jsonLine({{"bin", QJsonObject{{"tool", "stub"}}}, {"optionalDependencies", builds}})});
        const auto chosenFor = [&](const ToolPlatform& platform) {
            user.platform = platform;
            return user.run(user.install("tool-ai")).out;
        };
        QCOMPARE(chosenFor({"x64", Libc::Glibc}), "linux-x64\n");
        QCOMPARE(chosenFor({"x64", Libc::Glibc, false}), "linux-x64-baseline\n");
        QCOMPARE(chosenFor({"x64", Libc::Musl}), "linuxmusl-x64\n");
        QCOMPARE(chosenFor({"x64", Libc::Musl, false}), "linuxmusl-x64\n");
        QCOMPARE(chosenFor({"arm64", Libc::Glibc}), "linux-aarch64-gnu\n");
        QVERIFY(!user.requests().contains("darwin"));
        user.platform = {"arm64", Libc::Musl};
        VERIFY_HOLDS(user.failure("tool-ai"), "has no build for Linux on arm64 with musl. Try an image with glibc");
    }

    void metadataTellsTheBuildWhereNamesDoNot() {
        ToolUser user;
        user.registry.publish({"tool-a", "1.0.0", R"({"os": ["!linux"], "cpu": "x64"})", {{"tool", echoing("a")}}});
        user.registry.publish({"tool-b", "1.0.0", R"({"cpu": ["x64"], "libc": ["musl"]})", {{"tool", echoing("b")}}});
        user.registry.publish({"tool-c", "1.0.0", R"({"cpu": ["x64"], "libc": ["glibc"]})", {{"tool", echoing("c")}}});
        user.registry.publish(
            nodeTool(R"("optionalDependencies": {"tool-a": "1", "tool-b": "1", "tool-c": "1"})", "0"));
        VERIFY_PRINTS(user.run(user.install()), "c\n");
        user.platform.cpu = "arm64";
        VERIFY_HOLDS(user.failure(), "has no build for Linux on arm64");
        user.registry.publish({"mac", "1.0.0", R"({"os": ["darwin"], "bin": "cli"})"});
        VERIFY_HOLDS(user.failure("mac"), "mac@1.0.0 has no build for Linux");
    }

    void anAliasedBuildRunsItsNativeFileWithoutTheLaunchersDependencies() {
        ToolUser user;
        user.registry.publish({.name = "tool",
                               .version = "1.0.0-linux-x64",
                               .files = {{"tool", echoing("script")}, {"vendor/bin/tool", programWith("/bin/echo")}}});
        user.registry.publish(
            nodeTool("\"dependencies\": {\"unpublished\": \"1\"}, \"scripts\": {\"postinstall\": \"false\"},"
                     "\"optionalDependencies\": {\"tool-linux-x64\": \"npm:tool@1.0.0-linux-x64\"}",
                     "0"));
        const auto tool = user.install();
        VERIFY_PRINTS(user.run(tool, {"tool", "native"}), "native\n");
        QCOMPARE(fs::read_symlink(user.unpack(tool) / "bin/tool"), "../node_modules/tool-linux-x64/vendor/bin/tool");
        QCOMPARE(user.notices, "");
    }

    void aMissingLibraryOrLoaderIsOneLineWithTheFix() {
        ToolUser user;
        const auto outcomeOf = [&](const std::string& name, const std::string& program) {
            user.registry.publishScript(name, "tool", program);
            return user.run(user.install(name), {"tool", "--version"});
        };
        QVERIFY(outcomeOf("whole", programWith("/usr/bin/curl")).out.starts_with("curl "));
        const auto lacking = outcomeOf("lacking", programWith("/usr/bin/curl", "libcurl.so.4", "libstdc++.99"));
        QCOMPARE(lacking.code, 127);
        QCOMPARE(lacking.err, "airlock: tool needs libstdc++.99, which this image does not have. Run `apt-get install "
                              "libstdc++6` in the sandbox, as root.\n");
        VERIFY_FAILS(outcomeOf("foreign", muslProgram()), 127, "tool is built for musl, and this image lacks");
        auto forMusl = QByteArray::fromStdString(programWith("/usr/bin/curl", "libcurl.so.4", "libstdc++.99"));
        forMusl.replace("/lib64/ld-linux-x86-64.so.2", QByteArray("/lib/ld-musl-x86_64.so.1").leftJustified(27, '\0'));
        VERIFY_FAILS(outcomeOf("alpine", forMusl.toStdString()), 127,
                     "libstdc++.99, which this image does not have. Run `apk add");
    }

    void librariesAreCheckedWhereverTheTableOfSegmentsIs() {
        ToolUser user;
        const auto isChecked = [&](const char* path) {
            auto program = programWith(path);
            const auto table = program.substr(64, 4096);
            const uint64_t offset = 3 << 20;
            program.resize(offset);
            program.replace(32, sizeof offset, reinterpret_cast<const char*>(&offset), sizeof offset);
            const auto name = fs::path(path).filename();
            user.registry.publishScript(name, "tool", program + table);
            return !is_symlink(user.unpack(user.install(name)) / "bin/tool");
        };
        QVERIFY(isChecked("/usr/bin/curl"));
        QVERIFY(!isChecked("/bin/true")); // it needs only the C library
    }

    void aNodeScriptSaysWhichNodeItNeeds() {
        ToolUser user;
        user.registry.publish(nodeTool(R"("engines": {"node": "^18.17 || >=20"})", "'ran'"));
        const auto tool = user.install();
        VERIFY_PRINTS(user.run(tool), "ran\n");
        VERIFY_FAILS(user.run(tool, {"tool"}, "/none"), 127,
                     "tool needs Node.js 18.17 or later, which this image does not have. Set vm.image = \"node:lts\"");
        const auto withNode = [&](const std::string& version) {
            fs::permissions(user.scratch.write("fake/node", echoing(version)), fs::perms::owner_all);
            return user.run(tool, {"tool"}, user.scratch / "fake");
        };
        VERIFY_FAILS(withNode("v9.20.0"), 127, "but this image has v9.20.0");
        VERIFY_FAILS(withNode("v18.16.9"), 127, "but this image has v18.16.9");
        VERIFY_PRINTS(withNode("v18.17.0"), "v18.17.0\n");
        VERIFY_PRINTS(withNode("v100.0.0-nightly"), "v100.0.0-nightly\n");
    }

    void aScriptKeepsItsNodeOptionsAndOddNamesStayText() {
        ToolUser user;
        user.registry.publish(
            {"tool",
             "1.0.0",
             "{\"bin\": {\"it's\": \"a '$(exit 3)'.js\"}}",
             {{"a '$(exit 3)'.js", "#!/usr/bin/env -S node --no-warnings\r\nconsole.log(process.execArgv[0])"}}});
        VERIFY_PRINTS(user.run(user.install(), {"it's"}), "--no-warnings\n");
    }

    void dependenciesAreHoistedAndNestedOnConflict() {
        ToolUser user;
        for (const char* version : {"1.0.0", "1.4.0", "2.0.0", "1.5.0-beta"})
            user.registry.publish(library("c", version));
        user.registry.publish(library("c", "1.4.1", R"({"deprecated": "broken"})"));
        user.registry.publish(library("a", "1.0.0", R"({"dependencies": {"c": "2", "@s/b": "*"}})", {"c"}));
        user.registry.publish(
            library("@s/b", "1.0.0",
                    "{\"dependencies\": {\"a\": \"1\"}, \"peerDependencies\": {\"p\": \"1\", \"q\": \"1\"},"
                    "\"peerDependenciesMeta\": {\"q\": {\"optional\": true}}}",
                    {"c", "p"}));
        user.registry.publish(library("p", "1.0.0"));
        user.registry.publish(
            nodeTool(R"("dependencies": {"a": "^1", "@s/b": "latest", "c": "^1", "old": "npm:c@1.0.0"})",
                     "require('a'), require('@s/b'), require('c'), require('old')"));
        VERIFY_PRINTS(user.run(user.install()), "a1.0.0(c2.0.0) @s/b1.0.0(c1.4.0)(p1.0.0) c1.4.0 c1.0.0\n");
    }

    void aPluginGetsTheSameVersionOfItsPeerAsItsDependent() {
        ToolUser user;
        for (const char* version : {"1.0.0", "2.0.0"}) user.registry.publish(library("host", version));
        user.registry.publish(library("addon", "1.0.0", R"({"peerDependencies": {"host": "2"}})", {"host"}));
        user.registry.publish(library("a", "1.0.0", R"({"dependencies": {"addon": "1", "host": "2"}})", {"addon"}));
        user.registry.publish(nodeTool(R"("dependencies": {"a": "1", "host": "1"})", "require('a'), require('host')"));
        VERIFY_PRINTS(user.run(user.install()), "a1.0.0(addon1.0.0(host2.0.0)) host1.0.0\n");
    }

    void binMayBeAListOrUseBackslashes() {
        for (const std::string bin : {R"(["bin/tool"])", R"({"tool": "bin\\tool"})"}) {
            ToolUser user;
            user.registry.publish({"tool", "1.0.0", R"({"bin": )" + bin + "}", {{"bin/tool", echoing("works")}}});
            VERIFY_PRINTS(user.run(user.install()), "works\n");
        }
    }

    void bundledDependenciesAreNotFetched() {
        ToolUser user;
        auto tool = nodeTool(R"("dependencies": {"inner": "1"}, "bundleDependencies": ["inner"])", "require('inner')");
        tool.files.push_back({"node_modules/inner/index.js", "module.exports = 'bundled'"});
        user.registry.publish(tool);
        VERIFY_PRINTS(user.run(user.install()), "bundled\n");
        QVERIFY(!user.requests().contains("inner"));
    }

    void anOptionalDependencyThatCannotBeHadIsLeftOut() {
        ToolUser user;
        user.registry.publish(library("addon-linux-x64", "3.0.0", R"({"os": ["linux"], "cpu": ["x64"]})"));
        user.registry.publish(library("fsevents", "1.0.0", R"({"os": ["darwin"]})"));
        user.registry.publish(library("broken", "1.0.0", R"({"dependencies": {"unpublished": "1"}})"));
        user.registry.publish({.name = "blocked", .dist = R"({"tarball": "/nowhere.tgz"})"});
        user.registry.publish(nodeTool(
            "\"optionalDependencies\": {\"addon-linux-x64\": \"3.0.0\", \"fsevents\": \"1\", \"broken\": \"1\","
            "\"blocked\": \"1\", \"gone\": \"1\", \"remote\": \"user/repo\"}",
            "require('fs').readdirSync(__dirname + '/..').join()"));
        VERIFY_PRINTS(user.run(user.install()), "addon-linux-x64,tool\n");
        user.platform.cpu = "arm64";
        VERIFY_PRINTS(user.run(user.install()), "tool\n");
    }

    void aDependencyFromElsewhereIsRefused() {
        for (const std::string spec :
             {"git+https://ann:secret@git.test/a.git", "user/repo", "https://files.test/a.tgz", "file:../a", ".."}) {
            ToolUser user;
            user.registry.publish(nodeTool("\"dependencies\": {\"a\": \"" + spec + "\"}", "0"));
            const auto message = user.failure();
            VERIFY_HOLDS(message, "not from git, a URL or a file");
            QVERIFY(!message.contains("secret"));
        }
        ToolUser user;
        user.registry.publish(nodeTool(R"("dependencies": {"../../bin": "npm:tool@1"})", "0"));
        VERIFY_HOLDS(user.failure(), "is not the name of an npm package");
    }

    void anInstallScriptIsNotRunAndTheUserIsTold() {
        ToolUser user;
        const auto marker = user.scratch / "ran";
        user.registry.publish(nodeTool("\"scripts\": {\"postinstall\": \"touch " + marker.string() + "\"}", "0"));
        user.install();
        QVERIFY(!exists(marker));
        VERIFY_HOLDS(user.notices, "has an install script, which airlock does not run");
    }

    void aPackageWithoutACommandIsRefused() {
        ToolUser user;
        user.registry.publish(library("tool", "1.0.0"));
        VERIFY_HOLDS(user.failure(), "has no commands");
        user.registry.publish(library("tool", "1.0.1", R"({"bin": "built-later"})"));
        VERIFY_HOLDS(user.failure(), "lacks the file of its command tool");
    }

    void aPackageThatEscapesItsRootIsRefused() {
        const std::vector<std::vector<TarEntry>> escapes{{{"package/../../bin/sh", "x"}},
                                                         {{"package/../other/file", "x"}},
                                                         {{"/etc/passwd", "x"}},
                                                         {{"package/a/link", "../../other", Symlink}},
                                                         {{"package/link", "/etc", Symlink}},
                                                         {{"package/link", "../etc/passwd", HardLink}},
                                                         {{"package/link", "/etc/passwd", HardLink}}};
        ToolUser user;
        for (const auto& files : escapes) {
            user.registry.publish({.name = "tool", .manifest = R"({"bin": "cli"})", .files = files, .directory = ""});
            VERIFY_HOLDS(user.failure(), "leads out of the package");
        }
        for (const std::string bin :
             {R"("../other/cli")", R"("/bin/sh")", R"({"../../sh": "cli"})", R"({"": "cli"})"}) {
            user.registry.publish({"tool", "1.0.0", R"({"bin": )" + bin + "}", {{"cli", "x"}}});
            VERIFY_HOLDS(user.failure(), "leads out of the package");
        }
        user.registry.publish(toolWith({{"link", ".", Symlink}, {"link/file", "x"}}));
        VERIFY_HOLDS(user.failure(), "is inside a symlink");
    }

    void linksWithinThePackageWorkAndCannotBeChainedOutOfIt() {
        ToolUser user;
        user.registry.publish({"tool",
                               "1.0.0",
                               R"({"bin": "here/soft"})",
                               {{"lib/real", echoing("works")},
                                {"hard", "package/lib/real", HardLink},
                                {"soft", "hard", Symlink},
                                {"here", ".", Symlink},
                                {"up", "here/..", Symlink}}});
        const auto tool = user.install();
        VERIFY_PRINTS(user.run(tool), "works\n");
        const auto package = user.unpack(tool) / "node_modules/tool";
        QVERIFY(equivalent(package / "up", package));
    }

    void filesAreForEveryUserAndNeverSpecial() {
        ToolUser user;
        std::string large;
        for (int number = 0; number < 300'000; ++number) large += std::to_string(number);
        user.registry.publish(toolWith({{"private", "", Directory, 0700},
                                        {"private/ä", "first", File, 04700, 7, 7, {{"user.a", "b"}}},
                                        {"pipe", "", Fifo},
                                        {".wh.kept", "kept"},
                                        {"empty", ""},
                                        {"large", "replaced"},
                                        {"large", large}}));
        const auto tool = user.install();
        const auto package = user.unpack(tool) / "node_modules/tool";
        for (const auto& entry : fs::recursive_directory_iterator(package))
            QCOMPARE(entry.status().permissions(), fs::perms(0755));
        QVERIFY(!exists(package / "pipe"));
        QCOMPARE(user.scratch.read(package / ".wh.kept"), "kept");
        QCOMPARE(user.scratch.read(package / "empty"), "");
        QVERIFY(user.scratch.read(package / "large") == large);
        const auto details = runTool({"dump.erofs", "--path=/node_modules/tool/private/ä", tool.file});
        VERIFY_HOLDS(details, "Uid: 0");
        VERIFY_HOLDS(details, "Xattr size: 0");
    }

    void aPackageMayNotPassItsStatedSizes() {
        ToolUser user;
        user.registry.publish(toolWith({{"more", std::string(5000, 'x')}}, R"({"unpackedSize": 5000})"));
        VERIFY_HOLDS(user.failure(), "unpacks to more than the 5000 bytes that the registry states");
        user.registry.publish(toolWith({}, R"({"size": 20})"));
        VERIFY_HOLDS(user.failure(), "is larger than the 20 bytes that the registry states");
    }

    void theLimitsHold() {
        const auto attempt = [](const TestPackage& package, const ToolLimits& limits) {
            ToolUser user;
            for (const char* name : {"a", "b"}) user.registry.publish(library(name, "1.0.0"));
            user.registry.publish(package);
            user.options.limits = limits;
            return user.failure();
        };
        const auto large = toolWith({{"more", std::string(5000, 'x')}}, R"({"unpackedSize": null})");
        QCOMPARE(attempt(large,
                         {.metadataBytes = 999, .downloadBytes = 20'000, .unpackedBytes = 5200, .listingBytes = 9000}),
                 "");
        VERIFY_HOLDS(attempt(large, {.metadataBytes = 99}), "metadata of tool is larger than the limit");
        VERIFY_HOLDS(attempt(large, {.downloadBytes = 99}), "tarball of tool@1.0.0 is larger than the limit");
        VERIFY_HOLDS(attempt(large, {.unpackedBytes = 5000}), "unpack to more than the limit");
        VERIFY_HOLDS(attempt(large, {.listingBytes = 900}), "list of files larger than the limit");
        const auto three = nodeTool(R"("dependencies": {"a": "1", "b": "1"})", "0");
        QCOMPARE(attempt(three, {.packages = 3}), "");
        VERIFY_HOLDS(attempt(three, {.packages = 2}), "more than the limit of 2 packages");
        VERIFY_LIMIT(255, "too long a name",
                     [&](size_t n) { return attempt(toolWith({{std::string(n, 'n'), ""}}), {}); });
    }

    void rangesMeanWhatTheyMeanToNpm() {
        std::vector<std::string> ranges{"",     "1.2 - 2",         "1.2.3 - 2.0.0", ">=1.2 <2 || 0.0.x",
                                        "1 ||", ">1.2.3-a <1.2.3", "= v1.2.3"};
        for (const std::string comparison : {"", "=", "^", "~", "~>", ">", ">= ", "<", "<="}) {
            for (const char* version : {"*", "0", "0.0", "0.0.3", "0.2", "0.2.3", "1", "1.x", "1.2", "1.2.X", "1.2.3",
                                        "1.2.3-b.2", "1.2.3+b"})
                ranges.push_back(comparison + version);
        }
        const std::vector<std::string> versions{"0.0.0",     "0.0.3", "0.0.4",   "0.1.0",   "0.2.3",     "0.3.0",
                                                "1.0.0",     "1.2.0", "1.2.3-a", "1.2.3-b", "1.2.3-b.2", "1.2.3-b.10",
                                                "1.2.3-b.a", "1.2.3", "1.2.10",  "1.3.0-0", "1.3.0",     "2.0.0-0",
                                                "2.0.0",     "2.9.0", "3.0.0"};
        std::string ours;
        for (const auto& range : ranges) {
            ours += range + ":";
            for (const auto& version : versions) {
                if (VersionRange::parse(range).value().contains(SemanticVersion::parse(version).value()))
                    ours += " " + version;
            }
            ours += "\n";
        }
        const auto* script = "const {ranges, versions} = JSON.parse(process.argv[1]), {satisfies} = require('semver');"
                             "for (const r of ranges) console.log(r + ':', ...versions.filter(v => satisfies(v, r)))";
        const auto npms =
            runTool({"node", "-e", script, jsonLine({{"ranges", arrayOf(ranges)}, {"versions", arrayOf(versions)}})});
        QCOMPARE(qt(ours).split('\n'), qt(npms).split('\n'));
        for (const char* other : {"latest", "next-1", "1.2.3.4", ">=", "99999999999999999999"})
            QVERIFY2(!VersionRange::parse(other), other);
    }

    void anImagesLibcIsTheOneThatItsProgramsUse() {
        TestRegistry registry;
        Puller user;
        const bool isArm = QSysInfo::buildCpuArchitecture() == "arm64";
        const std::string muslLoader = isArm ? "ld-musl-aarch64.so.1" : "ld-musl-x86_64.so.1";
        const TarEntry musl{"lib/" + muslLoader, "x"};
        const TarEntry glibc{isArm ? "usr/lib/ld-linux-aarch64.so.1" : "lib64/ld-linux-x86-64.so.2", "x"};
        const TarEntry mergedUsr{"lib", "usr/lib", Symlink};
        const TarEntry mergedMusl{"usr/" + musl.path, "x"};
        Image image;
        const auto libcOf = [&](const TestImage& content) {
            image = user.pull(registry.push("app:1", content));
            return std::string(platformOf(image, builtInstallation()).libcName());
        };
        QCOMPARE(libcOf(imageOf({musl})), "musl");
        QCOMPARE(libcOf({.layers = {{.entries = {musl}}, {.entries = {{"lib/.wh." + muslLoader}}}}}), "glibc");
        QCOMPARE(libcOf(imageOf({mergedUsr, mergedMusl, glibc, {"bin/sh", programWith("/bin/true")}})), "glibc");
        QCOMPARE(
            libcOf(imageOf(
                {mergedUsr, mergedMusl, glibc, {"bin/busybox", muslProgram()}, {"bin/sh", "/bin/busybox", Symlink}})),
            "musl");

        // The next start reads no layer.
        fs::resize_file((image.directory / image.layers[0]).replace_extension(".list"), 0);
        QCOMPARE(platformOf(image, builtInstallation()).libc, Libc::Musl);
        QCOMPARE(platformOf(user.pull("builtin:base"), builtInstallation()).libc, Libc::Glibc);
    }
};

QTEST_GUILESS_MAIN(ToolContentTest)
#include "tool_content_test.moc"
