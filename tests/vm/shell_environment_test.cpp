// The locale and the PATH that commands get, on Debian, whose /etc/profile resets PATH.

#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class ShellEnvironmentTest : public QObject {
    Q_OBJECT

    const std::string imagePath = "/opt/my env/bin:/usr/local/bin:/opt/[a]*:/usr/bin:/opt/last";
    TestRegistry registry;
    Project project;

public:
    ~ShellEnvironmentTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        const TestLayer tool{
            .entries = {{.path = "opt/my env/bin/tool", .content = "#!/bin/sh\necho ran\n", .mode = 0755},
                        {"etc/profile.d/added.sh", "PATH=/added:$PATH\n"}}};
        const auto config = "{\"Env\": [\"PATH=" + imagePath + "\"]}";
        project.write("airlock.toml", imageConfig(registry.push("debian:13", {{debianLayer("debian"), tool}, config})));
        VERIFY_PRINTS(project.airlock({"start", "-q", "--login", "--", "tool"}), "ran\n");
        project.boot();
    }

    void loginShellsKeepTheImagesPathAndWhatTheProfileAdds() {
        const auto* merged =
            "/added:/usr/local/sbin:/opt/my env/bin:/usr/local/bin:/usr/sbin:/opt/[a]*:/usr/bin:/sbin:/bin:/opt/last\n";
        const std::string report = "echo \"$PATH\"";
        VERIFY_PRINTS(project.airlock({"exec", "-l", "printenv", "PATH"}), merged);
        VERIFY_PRINTS(project.airlock({"exec", "-l", "sh"}, report), merged);
        VERIFY_PRINTS(project.airlock({"exec", "bash", "-lc", report}), merged);
        VERIFY_PRINTS(project.airlock({"exec", "bash", "-lc", "bash -lc '" + report + "'"}), merged);
        VERIFY_PRINTS(project.exec(report), imagePath + "\n");
        QCOMPARE(project.airlock({"exec", "-e", "AIRLOCK_PATH=", "-l", "tool"}).code, 127);
    }

    void loginFindsTheToolAfterTheUsersProfileResetsPath() {
        VERIFY_PRINTS(project.exec("echo PATH=/usr/bin >~/.profile"), "");
        VERIFY_PRINTS(project.airlock({"exec", "-l", "tool"}), "ran\n");
    }

    void loginShellKeepsPathWhenTheProfileReadsNoScripts() {
        const Project plain("[env]\nPATH = '/opt/bin:/bin'\n");
        VERIFY_PRINTS(plain.start("printf PATH=/bin >/etc/profile; sh -lc 'echo $PATH'"), "/bin\n");
        VERIFY_PRINTS(plain.airlock({"start", "-q", "-l"}, "echo $PATH"), "/opt/bin:/bin\n");
    }

    void fileNamesAreReadableWhenTheHostsLocaleIsUtf8() {
        project.write("names/ä.txt", "");
        const auto list = [&](const char* variable) {
            return project.launch({"exec", "-e", variable, "ls", "names"}, Window{}).finish();
        };
        auto& host = project.environment.variables;
        VERIFY_HOLDS(list("A=").out, "\\303\\244");
        host["LANG"] = "de_DE.utf8";
        VERIFY_PRINTS(list("A="), "ä.txt\r\n");
        VERIFY_HOLDS(list("LANG=C").out, "\\303\\244");
        VERIFY_PRINTS(project.exec("printf ä | wc -m"), "1\n");
        host["LC_ALL"] = "C";
        VERIFY_PRINTS(project.exec("echo $LANG"), "\n");
        host["LC_ALL"] = "en_US.UTF-8";
        VERIFY_PRINTS(project.exec("echo $LANG $LC_ALL; rm -r /usr/lib/locale/*"), "C.UTF-8\n");
        VERIFY_PRINTS(project.exec("echo $LANG"), "\n"); // The image now lacks the locale.
    }
};

QTEST_GUILESS_MAIN(ShellEnvironmentTest)
#include "shell_environment_test.moc"
