// Which files a Dockerfile's build gets, and which changes make it a new one.
#include "engine/base/error.h"
#include "engine/sandbox/build/build_context.h"
#include "tests/support/scratch.h"

#include <QTest>

#include <set>

using namespace airlock;
using namespace airlock::test;
using Strings = std::vector<std::string>;

namespace {

struct ContextProject : Scratch {
    BuildContext context(const std::string& below = "") const {
        return {
            {.path = "Dockerfile", .context = below}, path(), {path() / ".airlock"}, {path().string() + "/**/.env"}};
    }
    std::string digest() const { return context().digest({}); }

    std::set<std::string> copied(const std::string& below = "") const {
        const Scratch target;
        context(below).copyTo(target.path());
        std::set<std::string> files;
        for (const auto& entry : std::filesystem::recursive_directory_iterator(target / "context")) {
            if (!is_directory(entry.symlink_status()))
                files.insert(entry.path().lexically_relative(target / "context"));
        }
        return files;
    }
};

} // namespace

class BuildContextTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void theSourcesAreReadFromItsInstructions() {
        QCOMPARE(contextSourcesOf("FROM a\n# COPY no /\ncopy --chown=1 ./a \\\n  # note\n b/ /to\nCOPY --from=x c "
                                  "/\nADD [\"d e\", \"/\"]\n"
                                  "ADD https://a.test/f /\nCOPY <<EOF /g\nEOF\nRUN --mount=type=cache,target=/c "
                                  "--mount=src=h,target=/h true\n"
                                  "COPY ../i*.txt conf/$NAME.ini /\nRUN --mount=type=bind,target=/all true\n"),
                 (Strings{"a", "b", "d e", "h", "i*.txt", "conf", "."}));
    }

    void onlyWhatItCopiesCounts() {
        const ContextProject project;
        project.write("Dockerfile", "FROM a\nCOPY scripts/*.sh /\n");
        const auto script = project.write("scripts/a.sh", "one");
        const auto first = project.digest();
        project.write("scripts/notes.txt", "");
        project.write("main.c", "");
        project.write("Dockerfile", "\ufeffFROM a\r\nCOPY scripts/*.sh /\r\n");
        QCOMPARE(project.digest(), first);
        QCOMPARE(project.copied(), std::set<std::string>{"scripts/a.sh"});
        project.write(script, "two");
        const auto second = project.digest();
        permissions(script, std::filesystem::perms::owner_all);
        QVERIFY(second != first && project.digest() != second);
    }

    void whatIsSecretOrIgnoredStaysOut() {
        const ContextProject project;
        const Scratch outside;
        outside.write("key", "");
        project.write("Dockerfile", "FROM a\nCOPY . /\n");
        for (const char* file :
             {".airlock/sandbox/ca.json", ".git/index", "app/.env", "app/main.c", "logs/a", "logs/keep"})
            project.write(file, "");
        project.write(".dockerignore", "logs/\n!logs/keep\n.dockerignore\n");
        create_directory_symlink(outside.path(), project / "link");
        QCOMPARE(project.copied(), (std::set<std::string>{"Dockerfile", "app/main.c", "link", "logs/keep"}));
        QCOMPARE(project.copied("app"), std::set<std::string>{"app/main.c"});
        QVERIFY_THROWS_EXCEPTION(ConfigError, project.context("link"));
        remove(project / "Dockerfile");
        create_symlink(outside / "key", project / "Dockerfile");
        QVERIFY_THROWS_EXCEPTION(ConfigError, project.context());
    }
};

QTEST_GUILESS_MAIN(BuildContextTest)
#include "build_context_test.moc"
