// Clients that are slow to install and to run under emulation: Go, Java and gRPC.

#include "tests/vm/internet.h"

#include <QTest>

using namespace airlock::test;

class RuntimesTest : public QObject {
    Q_OBJECT

    Internet internet;
    Project project;
    OriginServer nginx = startNginx(internet.scratch, internet.ca);
    OriginServer grpc = startPython(internet.scratch, "grpc", &internet.ca);

    static std::string javaClient();
    static std::string grpcClient();

public:
    ~RuntimesTest() noexcept override {}

private Q_SLOTS:
    void initTestCase() {
        project.write(
            "airlock.toml",
            "[vm]\nmemory = \"2 GB\"\n" + internet.publishDebian("runtimes") +
                "[network.rules.direct]\nallow = [\"direct.mock.test\"]\npassthrough = true\n"
                "[network.secrets.api]\nenv = \"API_TOKEN\"\nvalue = \"${API_TOKEN}\"\nhosts = [\"grpc.mock.test\"]\n"
                "[network.hosts]\n" +
                route("mock.test", nginx.port) + route("direct.mock.test", nginx.port) +
                route("grpc.mock.test", grpc.port));
        internet.introduce(project);
        project.boot();
    }

    void goReachesInterceptedAndPassthroughHosts() {
        internet.scratch.write("www/mock.test/module/@v/list", "v1.2.3\n");
        internet.scratch.write("www/mock.test/module/@v/v1.2.3.info", "{\"Version\": \"v1.2.3\"}");
        internet.scratch.write("www/mock.test/module/@v/v1.2.3.mod", "module mock.test/module\n");
        for (const std::string host : {"mock.test", "direct.mock.test"}) {
            VERIFY_PRINTS(project.exec("GOPATH=/tmp/" + host + " GOSUMDB=off GOPROXY=https://" + host +
                                       " go list -m -versions mock.test/module"),
                          "mock.test/module v1.2.3\n");
        }
    }

    void javaReachesInterceptedAndPassthroughHosts() {
        internet.scratch.write("www/hello", "hello\n");
        project.write("Get.java", javaClient());
        VERIFY_PRINTS(project.exec("java Get.java https://mock.test/hello"), "hello\n");
        // The stand-in for a public authority is not yet in Java's own store, where a real one would be.
        VERIFY_PRINTS(project.exec("keytool -importcert -cacerts -storepass changeit -noprompt -file "
                                   "/usr/local/share/ca-certificates/public.crt &&"
                                   "java Get.java https://direct.mock.test/hello https://mock.test/hello"),
                      "hello\nhello\n");
    }

    void grpcFlowsBothWaysToAHostWithASecret() {
        VERIFY_PRINTS(project.exec("python3", grpcClient()), "b'once' True\nb'A'\nb'B'\nNOT_FOUND\n");
    }
};

std::string RuntimesTest::javaClient() {
    return R"(class Get {
    public static void main(String[] urls) throws Exception {
        for (var url : urls) java.net.URI.create(url).toURL().openStream().transferTo(System.out);
    }
})";
}

std::string RuntimesTest::grpcClient() {
    return R"(
import grpc, os, queue
channel = grpc.secure_channel("grpc.mock.test:443", grpc.ssl_channel_credentials())
credential = "Bearer " + os.environ["API_TOKEN"]
reply, call = channel.unary_unary("/test.Echo/Once").with_call(b"once", metadata=[("authorization", credential)])
print(reply, dict(call.trailing_metadata())["x-token"] == credential)
outbox = queue.Queue()
replies = channel.stream_stream("/test.Echo/Chat")(iter(outbox.get, None))
for word in (b"a", b"b"):
    outbox.put(word)
    print(next(replies))
outbox.put(None)
try:
    channel.unary_unary("/test.Echo/Fail")(b"")
except grpc.RpcError as fault:
    print(fault.code().name)
)";
}

QTEST_GUILESS_MAIN(RuntimesTest)
#include "runtimes_test.moc"
