// Path patterns, the guard's rules, and what it takes a path to be for git.
#include "linux/guard/git_layout.h"
#include "linux/guard/path_rules.h"
#include "tests/support/scratch.h"

#include <QTest>

using namespace airlock;
using namespace airlock::guard;
using enum PathPattern::Match;

class PathRulesTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void aPatternIsAnchoredAndIgnoresCase() {
        for (const auto& [pattern, path, expected] : {std::tuple{".env*", ".env", At},
                                                      {".env*", ".ENV.local", At},
                                                      {".env*", "api/.env", None},
                                                      {".env*", ".env.d/key", Below},
                                                      {"**/*.pem", "a.pem", At},
                                                      {"**/*.pem", "a/b/.c.pem", At},
                                                      {"**/*.pem", "a/b", Above},
                                                      {"a/**/z", "a/z", At},
                                                      {"a/**/z", "b/z", None},
                                                      {"a/**", "a", At},
                                                      {"*/key", "a", Above},
                                                      {"*/key", "a/b/key", None},
                                                      {"k?y[0-9]", "key7", At},
                                                      {"[!_]*", "_", None},
                                                      {"\\[id]*", "[id].ts", At},
                                                      {"hooks", "hoo\u212a\u017f", At},
                                                      {"config", "con\ufb01g", At}}) {
            QVERIFY2(PathPattern::parse(pattern)->match(path) == expected, (std::string(pattern) + " " + path).c_str());
        }
    }

    void whatRemainsBelowADirectoryIsAPatternToo() {
        const auto below = [](const char* pattern, const char* directory) {
            return PathPattern::parse(pattern)->below(directory);
        };
        QCOMPARE(strongestMatch(below("/p/**/keys/*", "/p/a/keys"), "one"), At);
        QCOMPARE(strongestMatch(below("/p/.env", "/"), "p/.env"), At);
        QVERIFY(below("/p/.env", "/q").empty());
        QVERIFY(below("/p/secrets", "/p/secrets/mounted").empty());
    }

    void theStrongestRuleHoldsAndAnExceptionLiftsOnlyTheWeakest() {
        const PathRules rules{{{Level::Protected, PathPattern::literal("airlock.toml")},
                               {Level::HostRun, PathPattern::literal(".vscode/tasks.json")},
                               {Level::HostRun, PathPattern::literal(".envrc")},
                               {Level::Masked, *PathPattern::parse("**/*.pem")},
                               {Level::Masked, PathPattern::literal("deep/keys")}},
                              {PathPattern::literal(".envrc"), PathPattern::literal("airlock.toml")}};
        for (const auto& [path, level] : {std::pair{"airlock.toml", Level::Protected},
                                          {"Airlock.TOML", Level::Protected},
                                          {"airlock.toml.lock", Level::Protected},
                                          {"airlock.toml.tmp42", Level::Protected},
                                          {"airlock.toml.tmpl", Level::Open},
                                          {"sub/airlock.toml", Level::Open},
                                          {".envrc", Level::Open},
                                          {".vscode/tasks.json", Level::HostRun},
                                          {".vscode/tasks.json/a.pem", Level::Masked},
                                          {"", Level::Open}}) {
            QVERIFY2(rules.find(path).level == level, path);
        }
        QVERIFY(rules.find("deep/keys").isExact && !rules.find("deep/keys/a.pem").isExact);
        QVERIFY(rules.find("deep").isOnTheWay && rules.find(".vscode").isOnTheWay);
        QVERIFY(!rules.find("src").isOnTheWay && rules.find("src").below == Level::Masked);
    }

    void aNameIsOneEntryOfADirectory() {
        for (const char* name : {"", ".", "..", "./a", "a/", "../a", "/a", "a//b"}) QVERIFY2(!isEntryName(name), name);
        for (const char* name : {"a", "...", "..a", " "}) QVERIFY2(isEntryName(name), name);
        QVERIFY(!pathBelow("/share-other/a", "/share"));
        QCOMPARE(pathBelow("/a", "/"), "a");
    }

    void gitsOwnFilesAreKnownAtAnyDepthAndNowhereElse() {
        const test::Scratch scratch;
        for (const char* file : {"bare/HEAD", "bare/objects/a", "bare/refs/a", "src/objects/a", "src/refs/a",
                                 "a/.git/refs/remotes/origin/HEAD", "a/.git/modules/lib/config"})
            scratch.write(file, "");
        const ShareTree tree({scratch.path(), scratch.path()});
        const GitLayout layout(tree);
        for (const auto& [path, role] : {std::pair{"x/y/.GIT/hooks/pre-commit", GitRole::Hook},
                                         {"x/.git", GitRole::Pointer},
                                         {"bare/config", GitRole::Config},
                                         {"bare/config.lock", GitRole::ConfigLock},
                                         {"bare/hooks", GitRole::HookDirectory},
                                         {"bare/hooks/update.sample", GitRole::None},
                                         {"bare/remotes/origin", GitRole::Hook},
                                         {"src/hooks/useThing.ts", GitRole::None},
                                         {"src/config", GitRole::None},
                                         {"a/.git/refs/remotes/origin/config", GitRole::None},
                                         {"a/.git/refs/heads/hooks/pre-fix", GitRole::None},
                                         {"a/.git/modules/lib/hooks/x", GitRole::Hook},
                                         {"a/.git/modules/libs/hooks/HEAD", GitRole::None},
                                         {"a/.git/worktrees/w/commondir", GitRole::CommonDirectory}}) {
            QVERIFY2(layout.placeOf(path).role == role, path);
        }
        QVERIFY(layout.completesGitDirectory("src/HEAD") && layout.completesGitDirectory("src/worktrees"));
        QVERIFY(!layout.completesGitDirectory("a/HEAD") && layout.sustainsGitDirectory("bare/refs"));
    }
};

QTEST_GUILESS_MAIN(PathRulesTest)
#include "path_rules_test.moc"
