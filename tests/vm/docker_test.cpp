// Debian's dockerd in the VM, which is also the daemon that images are taken from.
#include "engine/image/digest.h"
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
    std::string image;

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
        image = internet.publishDebian("docker");
        project.write("airlock.toml",
                      "[vm]\nharden = false\ncpus = 2\nmemory = '2 GB'\n" + image + denyByDefault +
                          "rules.api.allow = ['api.mock.test']\nhosts.'*.mock.test' = '127.0.0.1:" +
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

    void itIsReachedByASocket() {
        Project other("[vm.image]\nname = 'app:dev'\nresolution = 'docker'\n");
        const auto socket = other.scratch / "home/.docker/run/docker.sock";
        create_directories(socket.parent_path());
        Run relay(other.command({"python3", sourceDirectory() / "tests/vm/unix_relay.py", socket, api}));
        relay.await("listening");
        const auto comesFromDocker = [&] {
            remove_all(other.scratch / "home/.cache");
            return other.start("cat /note");
        };
        other.environment.variables["CONTAINER_HOST"] = "unix://" + socket.string();
        other.write("airlock.local.toml", "vm.image.resolution = 'podman'");
        VERIFY_PRINTS(comesFromDocker(), "second\n");
        remove(other.path() / "airlock.local.toml");
        other.environment.variables["DOCKER_HOST"] = "unix://" + socket.string();
        VERIFY_PRINTS(comesFromDocker(), "second\n");

        // Without the variable, and with this machine's own sockets out of sight.
        other.environment.variables.erase("DOCKER_HOST");
        other.wrapper = {"bwrap", "--die-with-parent", "--dev-bind", "/", "/", "--tmpfs", "/run"};
        VERIFY_PRINTS(comesFromDocker(), "second\n");
        const auto moved = other.scratch / "elsewhere.sock";
        rename(socket, moved);
        VERIFY_FAILS(comesFromDocker(), 1, "no Docker daemon");
        other.scratch.write("home/.docker/config.json", R"({"currentContext": "rootless"})");
        other.scratch.write("home/.docker/contexts/meta/" + airlock::hexOf(airlock::digestOf("rootless")) +
                                "/meta.json",
                            "{\"Endpoints\": {\"docker\": {\"Host\": \"unix://" + moved.string() +
                                "\"}}}"); // NOLINT(modernize-raw-string-literal): moc misreads one
        VERIFY_PRINTS(comesFromDocker(), "second\n");

        other.write("airlock.toml",
                    "network.sockets.docker.host = '" + moved.string() + ":/var/run/docker.sock'\n" + image);
        VERIFY_PRINTS(
            other.airlock({"start", "-q", "--reset", "--", "docker", "run", "--rm", "app:dev", "cat", "/note"}),
            "second\n");
    }

    void aScriptStartsItOverTheSameStorage() {
        QCOMPARE(project.stop().code, 0);
        project.write("airlock.toml", "[vm]\nharden = false\ncpus = 2\nmemory = '2 GB'\n" + image);
        VERIFY_PRINTS(
            project.start("mkdir -p /var/lib/docker; busybox mount -o bind /airlock/disk/docker /var/lib/docker;"
                          "dockerd >/dev/null 2>&1 & until docker info >/dev/null 2>&1; do sleep 1; done;"
                          "docker run --rm app:dev cat /note"),
            "second\n");
    }
};

QTEST_GUILESS_MAIN(DockerTest)
#include "docker_test.moc"
