// Real clients in a Debian guest, through the proxy, to real servers.

#include "tests/vm/internet.h"

#include <QJsonDocument>
#include <QJsonObject>
#include <QTest>

using namespace airlock::test;

class HttpsTest : public QObject {
    Q_OBJECT

    Internet internet;
    Project project;
    OriginServer nginx = startNginx(internet.scratch, internet.ca);
    OriginServer nghttpd = startNghttpd(internet.scratch, &internet.ca);
    OriginServer python = startPython(internet.scratch, "http", &internet.ca);
    OriginServer mutual = startPython(internet.scratch, "mutual", &internet.ca);

    static std::string config();
    static std::string webSocketClient();

public:
    ~HttpsTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        internet.scratch.write("www/hello", "hello\n");
        project.write("airlock.toml",
                      internet.publishDebian("debian") + config() + route("mock.test", nginx.port) +
                          route("direct.mock.test", nginx.port) + route("denied.mock.test", nginx.port) +
                          route("wrong-name.test", nginx.port) + route("h2.mock.test", nghttpd.port) +
                          route("h1.mock.test", python.port) + route("scripted.mock.test", python.port) +
                          route("mutual.mock.test", mutual.port) + route("api.mock.test", internet.api.port) +
                          route("other.mock.test", internet.api.port));
        internet.introduce(project);
        project.boot();
    }

    void cleanupTestCase() { VERIFY_PRINTS(project.stop(), "up\n"); }

    void everyClientReachesInterceptedAndPassthroughHosts() {
        internet.scratch.write("www/dumb.git/info/refs", std::string(40, '1') + "\trefs/heads/main\n");
        internet.scratch.write("www/dumb.git/HEAD", "ref: refs/heads/main\n");
        for (const std::string site : {"https://mock.test/", "https://direct.mock.test/"}) {
            const auto url = site + "hello";
            VERIFY_PRINTS(project.exec("curl -sS -w '%{http_version}' " + url), "hello\n2");
            VERIFY_PRINTS(project.exec("git ls-remote -h " + site + "dumb.git | cut -f2"), "refs/heads/main\n");
            VERIFY_PRINTS(
                project.exec("python3 -c 'import urllib.request as r; print(r.urlopen(\"" + url + "\").read())'"),
                "b'hello\\n'\n");
            VERIFY_PRINTS(
                project.exec("node -e 'require(\"https\").get(\"" + url + "\", reply => reply.pipe(process.stdout))'"),
                "hello\n");
        }
    }

    void chainPassesStrictChecksUnderAClockThatIsBehind() {
        const std::string check =
            ":443 </dev/null 2>/dev/null | openssl verify -x509_strict -CAfile /etc/airlock/ca.crt"
            " -attime $(($(date +%s) - 600))";
        VERIFY_PRINTS(project.exec("openssl s_client mock.test" + check), "stdin: OK\n");
        VERIFY_PRINTS(project.exec("openssl s_client -noservername mock.test" + check + " -verify_hostname mock.test"),
                      "stdin: OK\n");
        QVERIFY(project.exec("openssl s_client direct.mock.test" + check).code != 0); // the origin's own
    }

    void trustSurvivesARebuildOfTheStore() {
        VERIFY_PRINTS(
            project.exec("update-ca-certificates --fresh >/dev/null 2>&1 && env -i curl -sS https://mock.test/hello"),
            "hello\n");
    }

    void deniedRequestGetsAReadable403AndIsRecorded() {
        for (const std::string scheme : {"https", "http"}) {
            const auto outcome =
                project.exec("curl -sS -w '%{http_code}' " + scheme + "://denied.mock.test/forbidden-path");
            QVERIFY2(outcome.out.ends_with("403") && outcome.out.contains("denied.mock.test"), outcome.report());
        }
        VERIFY_PRINTS(
            project.exec(
                "curl -sS -o /dev/null -w '%{http_code}' -H 'Host: denied.mock.test' https://mock.test/forbidden-path"),
            "403");
        QVERIFY(
            !internet.scratch.read("nginx-" + std::to_string(nginx.port) + "/access.log").contains("forbidden-path"));

        QVERIFY(eventually([&] { return project.read(".airlock/sandbox/audit.jsonl").contains("forbidden-path"); }));
        const auto lines = QByteArray::fromStdString(project.read(".airlock/sandbox/audit.jsonl")).split('\n');
        const auto line =
            *std::ranges::find_if(lines, [](const QByteArray& text) { return text.contains("forbidden-path"); });
        const auto record = QJsonDocument::fromJson(line).object();
        QVERIFY2(record["host"] == "denied.mock.test" && record["allowed"] == false && line.contains("\"curl\""), line);
    }

    void originWithAWrongCertificateIsA502() {
        const auto outcome = project.exec("curl -sS -w '%{http_code}' https://wrong-name.test/hello");
        QVERIFY2(outcome.out.ends_with("502") && outcome.out.contains("wrong-name.test"), outcome.report());
    }

    void clientCertificateWorksUnderPassthrough() {
        project.write("client.pem", project.read(internet.ca.certificate) + project.read(internet.ca.key));
        VERIFY_PRINTS(project.exec("curl -sS --cert client.pem https://mutual.mock.test/hangup"), "done\n");
    }

    void http2OriginEchoesAnUploadWithItsTrailer() {
        const auto outcome = project.exec("curl -sS -i -d posted https://h2.mock.test/hello");
        QVERIFY2(outcome.out.starts_with("HTTP/2 200") && outcome.out.contains("posted") &&
                     outcome.out.contains("x-end: yes"),
                 outcome.report());
    }

    void noCookieIsLostBetweenHttp2AndHttp1() {
        const auto outcome =
            project.exec("curl -sS -i --http2 -H 'Cookie: x=1' -H 'Cookie: y=2' https://h1.mock.test/");
        for (const char* part : {" 200", "ookie: a=1", "ookie: b=2", "x=1", "y=2"})
            QVERIFY2(outcome.out.contains(part), outcome.report());
    }

    void eventsArriveAsTheyAreSent() {
        // The origin sends each only once the one before it has arrived.
        for (const std::string site : {"https://h1.mock.test/", "https://scripted.mock.test/"}) {
            VERIFY_PRINTS(project.exec("curl -sSN " + site +
                                       "events | while read -r _ n; do [ -z \"$n\" ] || echo $n;"
                                       "case $n in 0|1) curl -sS " +
                                       site + "next;; esac; done"),
                          "0\n1\n2\n");
        }
    }

    void scriptChangesAndDeniesRequests() {
        const auto outcome = project.exec("curl -sS -i https://scripted.mock.test/; curl -sS --path-as-is -w "
                                          "'%{http_code}' https://scripted.mock.test/a/../admin");
        QVERIFY2(outcome.out.contains(": from-script") && outcome.out.contains(": was-200") &&
                     outcome.out.ends_with("403"),
                 outcome.report());
    }

    void uploadsArriveWhole() {
        for (const std::string size : {"140000", "20000000"}) {
            const auto digest = project.exec("yes 0123456789abcdef | head -c " + size + " | tee /tmp/body | sha256sum")
                                    .out.substr(0, 64);
            for (const std::string options : {"-H Expect:", "--http1.1 -H Expect: -H Transfer-Encoding:chunked",
                                              "--http1.1 -H Expect:100-continue"}) {
                VERIFY_PRINTS(
                    project.exec("curl -sS --data-binary @/tmp/body " + options + " https://scripted.mock.test/digest"),
                    digest);
            }
        }
    }

    void originGetsTheRealTokenAndTheGuestNeverDoes() {
        const auto placeholder = project.exec("printf %s $API_TOKEN").out;
        QVERIFY(!placeholder.empty() && placeholder != internet.token);
        const std::string curl = "curl -sS --compressed -H \"Authorization: Bearer $API_TOKEN\" ";
        VERIFY_PRINTS(project.exec(curl + "https://api.mock.test/user"), "welcome\n");
        VERIFY_PRINTS(project.exec(curl + "https://api.mock.test/echo"), "Bearer " + placeholder + "\n");
        VERIFY_PRINTS(project.exec(curl + "https://api.mock.test/gzipped"), "Bearer " + placeholder + "\n");
        VERIFY_PRINTS(project.exec("curl -sS -u x:$API_TOKEN https://api.mock.test/echo | cut -d' ' -f2 | base64 -d"),
                      "x:" + placeholder);
        VERIFY_PRINTS(project.exec(curl + "https://other.mock.test/user"), "no\n");
        QVERIFY(internet.apiRequests().contains("other.mock.test /user " + placeholder));
    }

    void gitClonesAndPushesWithThePlaceholderAsPassword() {
        const auto repository = internet.scratch / "repo.git";
        runTool({"git", "init", "-q", "--bare", "-b", "main", repository});
        const auto pushed =
            project.exec("cd /tmp && git clone -q https://x:$API_TOKEN@api.mock.test/repo.git && cd repo &&"
                         "head -c 5000000 /dev/urandom >large && git add large &&"
                         "git -c user.name=t -c user.email=t@mock.test commit -qm one &&"
                         "git push -q origin HEAD:main && git rev-parse HEAD");
        VERIFY_PRINTS(pushed, runTool({"git", "-C", repository, "rev-parse", "main"}));
    }

    void webSocketGetsTheSecretAndKeepsItsFirstFrame() {
        VERIFY_PRINTS(project.exec("python3", webSocketClient()), "101 first PING\n");
    }
};

std::string HttpsTest::config() {
    return R"([network]
policy = "deny-by-default"
[network.rules.sites]
allow = ["mock.test", "*.mock.test", "wrong-name.test"]
deny = ["denied.mock.test"]
[network.rules.direct]
allow = ["direct.mock.test", "mutual.mock.test"]
passthrough = true
[network.middleware.mark]
target = ["scripted.mock.test"]
script = '''
if req.path:find("^/admin") then req:deny() end
req:setHeader("X-Added", "from-script")
local res = req:send()
res:setHeader("X-Status", "was-" .. res.status)
'''
[network.secrets.api]
env = "API_TOKEN"
value = "${API_TOKEN}"
hosts = ["api.mock.test"]
[network.hosts]
)";
}

std::string HttpsTest::webSocketClient() {
    return R"(
import os, socket, ssl
host = "api.mock.test"
peer = ssl.create_default_context().wrap_socket(socket.create_connection((host, 443)), server_hostname=host)
peer.sendall(f"GET /socket HTTP/1.1\r\nHost: {host}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
             f"Authorization: Bearer {os.environ['API_TOKEN']}\r\n\r\n".encode())
stream = peer.makefile("rb")
status = stream.readline().split()[1]
while stream.readline().strip():
    pass
first = stream.read(7)[2:]
peer.sendall(b"\x81\x84\0\0\0\0ping")
print(b" ".join([status, first, stream.read(6)[2:]]).decode())
)";
}

QTEST_GUILESS_MAIN(HttpsTest)
#include "https_test.moc"
