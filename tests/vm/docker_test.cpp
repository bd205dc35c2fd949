// Debian's dockerd in the VM, which is also the daemon that images are taken from.
#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class DockerTest : public QObject {
    Q_OBJECT
    Internet internet;
    Scratch scratch;
    OriginServer origin = startPython(scratch, "http");
    const std::string api = std::to_string(freePort());
    const std::string web = std::to_string(freePort());
    Project project;

    Outcome build(const std::string& note) const {
        project.write(
            "app/Dockerfile",
            "FROM scratch\nCOPY busybox /bin/\nRUN [\"/bin/busybox\", \"--install\", \"-s\", \"/bin\"]\nRUN echo " +
                note + " >/note\n");
        return project.exec("cp /usr/bin/busybox app; docker build -q -t app:dev app >/dev/null");
    }

public:
    ~DockerTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        project.write("airlock.toml",
                      "[vm]\nharden = false\ncpus = 2\nmemory = '2 GB'\n" + internet.publishDebian("docker") +
                          denyByDefault + "rules.api.allow = ['api.mock.test']\nhosts.'*.mock.test' = '127.0.0.1:" +
                          std::to_string(origin.port) + "'\n" + "ports.docker.guest = ['" + api + ":2375', '" + web +
                          ":8000']\n[daemons.dockerd]\nharden = false\ntimeout = 60\n"
                          "command = ['dockerd', '--data-root=/airlock/disk/docker', '-H', "
                          "'unix:///var/run/docker.sock', '-H', 'tcp://127.0.0.1:2375', '--tls=false']\n");
        project.boot();
        QVERIFY2(eventually([&] { return project.exec("docker info").code == 0; }, patience),
                 project.exec("tail /airlock/daemons/dockerd/stderr.log").report());
        VERIFY_PRINTS(build("first"), "");
    }

    void aContainersTrafficMeetsThePolicy() {
        VERIFY_HOLDS(project.exec("docker run --rm app:dev wget -qO- http://api.mock.test/inside").out, "GET /inside");
        VERIFY_FAILS(project.exec("docker run --rm app:dev wget -qO- http://other.mock.test/"), 1, "403");
    }

    void aPublishedPortReachesTheHost() {
        QCOMPARE(project.exec("docker run -d --init -p 8000:80 app:dev httpd -f -h /").code, 0);
        VERIFY_SOON(Run(project.command({"curl", "-s", "http://127.0.0.1:" + web + "/note"})).finish().out, "first");
    }

    void imagesAreTakenFromIt() {
        Project other("[vm.image]\nname = 'app:dev'\nresolution = 'docker'\n");
        other.environment.variables["DOCKER_HOST"] = "tcp://127.0.0.1:" + api;
        VERIFY_PRINTS(other.start("cat /note"), "first\n");
        VERIFY_PRINTS(build("second"), "");
        VERIFY_FAILS(other.start("true"), 1, "has a new version");
        VERIFY_PRINTS(other.airlock({"start", "--reset", "--", "cat", "/note"}), "second\n");
        other.write("airlock.toml", "[vm.image]\nname = 'absent:dev'\nresolution = 'docker'\n");
        VERIFY_FAILS(other.start("true"), 1, "absent:dev");

        // With `auto` it is asked first, and with `registry` never.
        const auto name = "127.0.0.1:" + std::to_string(freePort()) + "/app:dev";
        VERIFY_PRINTS(project.exec("docker tag app:dev " + name), "");
        other.write("airlock.toml", imageConfig(name));
        VERIFY_PRINTS(other.start("cat /note"), "second\n");
        other.write("airlock.toml", imageConfig(name) + "resolution = 'registry'\n");
        VERIFY_FAILS(other.start("true"), 1, "cannot reach");
    }

    void cleanupTestCase() { QCOMPARE(project.stop().code, 0); }
};

QTEST_GUILESS_MAIN(DockerTest)
#include "docker_test.moc"
