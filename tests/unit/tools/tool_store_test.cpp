// The tool cache: what is fetched when, what a sandbox sees of it, and what is removed.
#include "engine/base/json.h"
#include "tests/unit/tools/tool_user.h"

#include <future>
#include <latch>

using namespace airlock;
using namespace airlock::test;
namespace fs = std::filesystem;

class ToolStoreTest : public QObject {
    Q_OBJECT

    static void release(ToolUser& user, const std::string& version) {
        user.registry.publishScript("tool", "tool", echoing(version), version);
    }

    static void backdate(const ToolUser& user, int days) {
        for (const auto& file : childrenOf(user.cache("requests"))) {
            auto record = jsonObjectIn(user.scratch.read(file));
            record["checked_at"] = record["checked_at"].toInteger() - days * 86400;
            writeFileAtomically(file, jsonText(record));
        }
    }

private Q_SLOTS:
    void aResolvedTagNeedsNoNetworkUntilAnUpdate() {
        ToolUser user;
        release(user, "1.0.0");
        const auto first = user.install();
        QVERIFY(user.progress.back().done && user.progress.back().received > 0 && !user.progress.front().done);
        release(user, "1.1.0");
        user.requests();
        QCOMPARE(user.install().file, first.file);
        QCOMPARE(user.install("tool", "1.0.0").file, first.file);
        QCOMPARE(user.requests(), "");

        QCOMPARE(user.store().update(user.store().list().back(), user.options, user)->version, "1.1.0");
        VERIFY_PRINTS(user.run(user.install()), "1.1.0\n");
        VERIFY_PRINTS(user.run(user.install("tool", "1.0.0")), "1.0.0\n");
        user.requests();
        user.store().update(user.store().list().back(), user.options, user);
        QCOMPARE(user.requests(), "/tool/latest");
    }

    void aFailedUpdateKeepsTheOldVersion() {
        ToolUser user;
        release(user, "1.0.0");
        user.install();
        user.registry.publish(
            {"tool", "2.0.0", R"({"bin": "cli"})", {{"cli", "x"}}, R"({"integrity": "sha512-AAAA"})"});
        VERIFY_HOLDS(errorOf([&] { user.store().update(user.store().list()[0], user.options, user); }),
                     "cannot update the tool");
        VERIFY_PRINTS(user.run(user.install()), "1.0.0\n");
    }

    void anUpdateIsSuggestedAfterTwoWeeks() {
        ToolUser user;
        release(user, "1.0.0");
        user.install();
        user.install("tool", "1.0.0");
        backdate(user, 13);
        user.install();
        backdate(user, 1);
        user.install("tool", "1.0.0");
        QCOMPARE(user.notices, "");
        user.install();
        VERIFY_HOLDS(std::exchange(user.notices, ""), "14 days ago. Run `airlock tools update tool`.");
        user.store().update(user.store().list().back(), user.options, user);
        user.install();
        QCOMPARE(user.notices, "");
    }

    void offlineUsesOnlyTheCache() {
        ToolUser user;
        release(user, "1.0.0");
        user.options.offline = true;
        VERIFY_HOLDS(user.failure(), "it is not cached for linux-x64-glibc, and airlock is offline");
        QCOMPARE(user.requests(), "");
        user.options.offline = false;
        user.install();
        user.options.offline = true;
        user.registry.stop();
        VERIFY_PRINTS(user.run(user.install()), "1.0.0\n");
    }

    void oneRegistryDoesNotStandInForAnother() {
        ToolUser user;
        release(user, "1.0.0");
        user.install();
        TestNpmRegistry other;
        other.publishScript("tool", "tool", echoing("other"));
        user.environment.variables["NPM_CONFIG_REGISTRY"] = other.url();
        QVERIFY(!user.store().update(user.store().list()[0], user.options, user));
        QVERIFY(other.takeRequests().empty());
        VERIFY_PRINTS(user.run(user.install()), "other\n");
    }

    void aDamagedFileIsFetchedAgainInTheSameVersion() {
        ToolUser user;
        release(user, "1.0.0");
        const auto file = user.install().file;
        release(user, "2.0.0");
        for (const uintmax_t size : {file_size(file) - 1, uintmax_t{0}}) {
            resize_file(file, size);
            user.options.offline = true;
            VERIFY_HOLDS(user.failure(), "its cached file is damaged");
            user.options.offline = false;
            VERIFY_PRINTS(user.run(user.install()), "1.0.0\n");
        }
        resize_file(childrenOf(user.cache("requests")).at(0), 20);
        VERIFY_PRINTS(user.run(user.install()), "2.0.0\n");
    }

    void twoStartsAtOnceDownloadOnce() {
        ToolUser user;
        release(user, "1.0.0");
        std::latch bothAsked(2);
        user.registry.intercept([&](const Exchange& exchange) {
            if (exchange.path() == "/tool/latest") bothAsked.arrive_and_wait();
            return false;
        });
        ToolUser twin;
        twin.environment = user.environment;
        auto other = std::async(std::launch::async, [&] { return twin.install(); });
        const auto tool = user.install();
        QCOMPARE(other.get().file, tool.file);
        QCOMPARE(user.requests(), "/tool/latest /tool/latest /tool/-/tool-1.0.0.tgz");
    }

    void aShareHoldsExactlyTheGivenTools() {
        ToolUser user;
        release(user, "1.0.0");
        user.registry.publishScript("private", "private", echoing("private"));
        user.install("private");
        const auto leftover = user.scratch.write(user.cache("staging") / "killed/tool.erofs", "x");
        fs::path directory;
        {
            auto store = user.store();
            const auto tool = store.obtain({"mine", "tool"}, user.platform, user.options, user);
            const auto toolbox = store.builtInToolbox();
            directory = store.share({tool, toolbox});
            user.store().prune();
            QCOMPARE(childrenOf(directory).size(), 2);
            QVERIFY(equivalent(directory / "mine.erofs", tool.file));
            QVERIFY(equivalent(directory / "builtin.erofs", user.store().builtInToolbox().file));
            QCOMPARE(file_size(toolbox.file), file_size(builtInstallation().dataDirectory() / "base/base.erofs"));
            QCOMPARE(store.list().size(), 1);
            VERIFY_HOLDS(errorOf([&] { store.share({tool, tool}); }), "two tools are named mine");
            VERIFY_HOLDS(errorOf([&] { store.share({{.name = "../x", .file = tool.file}}); }), "cannot be the name");
        }
        QVERIFY(!exists(directory) && !exists(leftover));
    }

    void pruneKeepsWhatASandboxUsesNowOrWillUseNext() {
        ToolUser user;
        release(user, "1.0.0");
        user.registry.publishScript("unused", "unused", echoing("unused"));
        const auto state = user.scratch.write("project/.airlock/sandbox/run.json", "").parent_path();
        const auto unused = user.install("unused");
        std::optional running(user.store());
        const auto old = running->obtain({"tool", "tool"}, user.platform, user.options, user);
        running->retain({old}, state);
        release(user, "2.0.0");
        const auto updated = user.store().update(user.store().list()[0], user.options, user).value();

        const auto unusedBytes = file_size(unused.file);
        QCOMPARE(user.store().prune(), unusedBytes);
        QVERIFY(exists(old.file));
        running.reset();
        QVERIFY(user.store().prune() > 0);
        QVERIFY(!exists(old.file) && exists(updated.file));
        QCOMPARE(user.store().list().at(0).users, std::vector{canonical(user.scratch / "project")});

        remove_all(state);
        QVERIFY(user.store().prune() > 0);
        QCOMPARE(user.cached(), "");
    }

    void aCacheOfTheFirstFormatStillOpens() {
        ToolUser user;
        makeDirectories(user.environment.cacheDirectory());
        runTool(
            {"tar", "-xf", sourceDirectory() / "tests/stored/tools-v1.tar.xz", "-C", user.environment.cacheDirectory()},
            user.environment);
        const auto stored = user.store().list().at(0);
        QCOMPARE(stored.package + " " + stored.requested + " " + stored.version, "stored latest 1.0.0");
        user.environment.variables["NPM_CONFIG_REGISTRY"] = stored.registry;
        user.options.offline = true;
        VERIFY_PRINTS(user.run(user.install("stored"), {"stored"}), "stored\n");
    }
};

QTEST_GUILESS_MAIN(ToolStoreTest)
#include "tool_store_test.moc"
