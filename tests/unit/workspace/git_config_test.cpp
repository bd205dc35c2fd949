// Git's config files: read as the real git reads them, edited in place, and split between the host and the sandbox.
#include "engine/workspace/git_references.h"
#include "engine/workspace/git_settings.h"
#include "tests/support/run.h"
#include "tests/support/scratch.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

namespace {

const std::string samples[] = {
    "",
    "\xef\xbb\xbf[core]\r\n\tbare = false\r\n\tflag\r\n",
    "# comment\n[Core] Pager = less ; why\n[a.B]\nc=\n[remote \"Or\\\"i\\\\g.in\"]\n  url = \" x \" y\\\n z # c\n",
    "[a]\nb = one \t two\\n\\t\\b\nb = \"#;\"\n[a]c = 1",
    "[a]\nb = ends in a backslash\\",
    "[a \"\"]\nb = 1\n[empty]\n",
    "[a]\nb # comment\n",
    "[a]\nb = \"open\n",
    "[a]\nb = \\x\n",
    "[a]\n1b = 1\n",
    "[a b]\n",
    "[a \"b\" ]\n",
    "[]\n",
    "[a\n",
};

std::optional<std::string> listedByGit(const std::string& text) {
    const Scratch scratch;
    const auto outcome = Run({{"/usr/bin/git", "config", "-z", "--list", "-f", scratch.write("config", text)},
                              scratch.environment().assignments()})
                             .finish();
    return outcome.code == 0 ? std::optional(outcome.out) : std::nullopt;
}

std::optional<std::string> listedByUs(const std::string& text) {
    const auto config = GitConfigText::parse(text);
    std::string list;
    for (const auto& entry : config.entries) list += entry.key + (entry.value ? "\n" + *entry.value : "") + '\0';
    return config.error.empty() ? std::optional(list) : std::nullopt;
}

} // namespace

class GitConfigTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aFileReadsAsItDoesForGitBeforeAndAfterAnEdit() {
        const std::vector<GitConfigChange> changes{{"a.b", {" \"x\"\\\n[core]\npager = y #", std::nullopt}},
                                                   {"a.new", {"\r"}},
                                                   {"core.bare"},
                                                   {"x.Y\"].z.k", {"1"}}};
        for (const auto& text : samples) {
            QVERIFY2(listedByUs(text) == listedByGit(text), text.c_str());
            if (!listedByUs(text)) continue;
            const auto edited = applyGitConfigChanges(text, changes);
            QVERIFY2(listedByUs(edited) == listedByGit(edited), edited.c_str());
        }
    }

    void anEditKeepsCommentsAndLayout() {
        QCOMPARE(applyGitConfigChanges("# top\n[a] # why\n  One=1\n  two = 2\n\n[gone]\n\tx = 1\n[b]\n\tkept\n",
                                       {{"a.two", {"3"}}, {"a.new", {"4"}}, {"gone.x"}, {"c.D.e", {"5"}}}),
                 "# top\n[a] # why\n  One=1\n\ttwo = 3\n\tnew = 4\n\n[b]\n\tkept\n[c \"D\"]\n\te = 5\n");
    }

    void onlySettingsThatRunNothingAreSafe() {
        for (const char* url :
             {"https://u:p@mock.test/r", "git@mock.test:r.git", "ssh://git@[::1]:22/r", "../r", "/a:b", "origin", "."})
            QVERIFY2(isSafeGitSetting("remote.origin.url", url), url);
        for (const char* url : {"ext::sh", "x://y", "-oProxyCommand=x", "ssh://-o/r", "ssh://`x`/r", "a$(x):r", "a\nb"})
            QVERIFY2(!isSafeGitSetting("remote.origin.url", url) && !isSafeGitSetting("branch.main.remote", url), url);
        for (const char* key :
             {"core.fsmonitor", "core.hookspath", "core.worktree", "include.path", "alias.x", "filter.lfs.clean",
              "remote.a.uploadpack", "remote.a.vcs", "branch.a.mergeoptions", "url.a.insteadof", "unknown.key",
              "core.x.bare", "submodule.a.update", "protocol.ext.allow", "pull.twohead"})
            QVERIFY2(!isSafeGitSetting(key, "x"), key);
    }

    void refStorageIsSafeOnlyWithoutAPath() {
        QVERIFY(isSafeGitSetting("extensions.refstorage", "files"));
        QVERIFY(isSafeGitSetting("extensions.refstorage", "reftable"));
        QVERIFY(!isSafeGitSetting("extensions.refstorage", "files:///elsewhere"));
    }

    void optionalPathsAndMergeToolsAreFound() {
        const Scratch scratch;
        scratch.write("project/.git/config", "[core]\nhooksPath = :(optional)checks\nfsmonitor = :(optional)bin/watch\n"
                                             "[mergetool \"own\"]\ncmd = bin/merge $MERGED\n"
                                             "[difftool \"own\"]\npath = bin/my compare\n");
        const auto project = canonical(scratch / "project");
        GitReferences references(scratch / "home");
        references.addWorkTree(project);
        for (const char* path : {"checks", "bin/watch", "bin/merge", "bin/my compare"})
            QVERIFY2(references.programs.contains(project / path), path);
    }

    void whatTheHostChangedSinceTheGuestReadItStays() {
        const std::string base = "[remote \"o\"]\n\tfetch = a\n[pull]\n\tff = only\n";
        SplitGitConfig config{"[remote \"o\"]\n\tfetch = a\n\tfetch = host\n[core]\n\tpager = less\n"};
        const auto keptBack = config.merge(base, base + "[remote \"o\"]\nfetch = guest\nproxy = x\n");
        QCOMPARE(keptBack, std::vector<std::string>{"remote.o.proxy"});
        QCOMPARE(config.host, "[remote \"o\"]\n\tfetch = a\n\tfetch = guest\n\tfetch = host\n[core]\n\tpager = less\n");
        QCOMPARE(GitConfigText::parse(config.guestView()).valueOf("remote.o.proxy"), "x");

        QVERIFY(config.merge(config.guestView(), "[core]\npager = less\n").empty());
        QCOMPARE(config.host + config.sandbox, "[core]\n\tpager = less\n");
    }

    void aRenameLeavesTheHostWhatItCannotBeGivenAnew() {
        const std::string before = "stray = key\n[remote \"old\"]\n\turl = helper::x\n";
        SplitGitConfig config{before};
        QCOMPARE(config.merge(before, "[remote \"new\"]\nurl = helper::x\n").size(), 2);
        QCOMPARE(config.host, before);
    }
};

QTEST_GUILESS_MAIN(GitConfigTest)
#include "git_config_test.moc"
