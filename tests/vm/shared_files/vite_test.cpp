// Vite's dev server in the guest follows the host's edits.

#include "tests/vm/internet.h"
#include "tests/vm/shared_files/shared_project.h"

#include <QTest>

using namespace airlock::test;

class ViteTest : public QObject {
    Q_OBJECT
private Q_SLOTS:
    void eachWayToSaveReloadsThePage() {
        Internet internet;
        SharedProject project(internet.publishDebian("debian"));
        const auto modules = builtInstallation().prefix / "fixtures/web/node_modules";
        QCOMPARE(project.onHost("cp -r " + modules.string() + " ."), "");
        project.write("index.html", "<script type=module src=/src/main.js></script>");
        project.write("src/main.js", "console.log('first')");
        project.boot();
        auto vite = project.launch({"exec", "sh", "-c", "NO_COLOR=1 node_modules/.bin/vite --host 127.0.0.1 2>&1"});
        vite.await("ready in");
        const auto served = [&] { return project.exec("curl -fsS http://127.0.0.1:5173/src/main.js").out; };
        const auto reloads = [&] { return QString::fromStdString(vite.output()).count("page reload src/main.js"); };
        VERIFY_HOLDS(served(), "first");

        // Vite caches what it serves until its watcher sees a change.
        for (const std::string save :
             {"echo 'console.log(1001)' >src/main.js", "echo 'console.log(1002)' >src/draft; mv src/draft src/main.js",
              "mv src/main.js src/old; echo 'console.log(1003)' >src/main.js; rm src/old"}) {
            project.onHost(save);
            VERIFY_SOON(served(), save.substr(save.find("log("), 9));
        }
        project.write("index.html", "changed");
        vite.await("page reload index.html");
        QVERIFY2(reloads() >= 3 && reloads() <= 4, vite.output().c_str());
    }
};

QTEST_GUILESS_MAIN(ViteTest)
#include "vite_test.moc"
