// An OAuth sign-in works from the guest, while its tokens stay in the vault.
#include "engine/base/json.h"
#include "tests/vm/bridge/bridge_project.h"

#include <QTest>

using namespace airlock;
using namespace airlock::test;

class SignInTest : public QObject {
    Q_OBJECT
    Internet internet{{"auth.openai.com", "chatgpt.com"}};
    OAuthServer server{internet};
    const std::string image = internet.publishDebian("ssh");
    const std::string routes =
        "[network.hosts]\n" + route("auth.openai.com", server.origin.port) + route("chatgpt.com", internet.api.port);
    const std::string service = denyByDefault + "services.openai = true\n";

    void prepare(Project& project) const {
        internet.introduce(project);
        internet.scratch.write("oauth", "");
        project.scratch.write("home/.airlock/settings.toml", "vault.storage = 'file'\n");
    }
    static std::string post(const std::string& path, const std::string& form) {
        return "curl -sS https://auth.openai.com/oauth/" + path + " -d 'client_id=app&" + form + "'";
    }
    static std::string refresh(const QJsonObject& tokens) {
        return post("token", "grant_type=refresh_token&refresh_token=" + stringIn(tokens["refresh_token"]));
    }
    static std::string statusWith(const Project& project, const QJsonObject& tokens) {
        return project
            .exec("curl -so /dev/null -w '%{http_code}' https://chatgpt.com/user -H 'Authorization: Bearer " +
                  stringIn(tokens["access_token"]) + "'")
            .out;
    }

    /// As a client does, with the verifier and challenge of RFC 7636, appendix B. Returns the tokens.
    QJsonObject logIn(const Project& project, bool triesOwnCode = false) const {
        const auto port = std::to_string(freePort());
        auto listener =
            project.launch({"exec", "sh", "-c", "exec python3 -um http.server -b 127.0.0.1 " + port + " 2>log"});
        listener.await("Serving");
        project.exec("xdg-open 'https://auth.openai.com/oauth/authorize?state=s&redirect_uri=http://localhost:" + port +
                     "/&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM'");
        answerRequest(project, "auth.openai.com", "allow");
        server.visit(project);
        // As if the guest had sent the browser back with a code of its own.
        if (triesOwnCode) runTool({"curl", "-s", "http://localhost:" + port + "/again?code=code-of-a-stranger"});
        const auto code = project.exec("grep -o 'code=[a-z0-9-]*' log | tail -1 | tr -d '\\n'").out;
        return jsonObjectIn(project
                                .exec(post("token", "grant_type=authorization_code&" + code +
                                                        "&code_verifier=dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"))
                                .out);
    }

public:
    ~SignInTest() noexcept override {}

private Q_SLOTS:
    void withoutTheServiceTheGuestHoldsTheTokens() {
        BridgeProject project(image + routes);
        prepare(project);
        project.boot();
        const auto tokens = logIn(project);
        VERIFY_HOLDS(jsonLine(tokens), server.mark);
        QCOMPARE(statusWith(project, tokens), "200");
    }

    void oneLoginServesEveryProjectAndStaysOnTheHost() {
        BridgeProject first(image + service + routes);
        prepare(first);
        Project second;
        second.environment = first.environment;
        first.boot();
        second.boot();
        VERIFY_FAILS(second.exec("/airlock/etc/bin/airlock-guest sign-in openai"), 1, "not signed in");
        const auto tokens = logIn(first, true);
        QVERIFY2(tokens.contains("id_token") && !jsonLine(tokens).contains(server.mark), jsonLine(tokens).c_str());
        QVERIFY(!first.read("log").contains(server.mark));
        QCOMPARE(statusWith(first, tokens), "200");
        VERIFY_HOLDS(first.airlock({"sign-ins"}).out, "user@mock.test");
        const auto shared =
            jsonObjectIn(second.exec("/airlock/etc/bin/airlock-guest sign-in openai").out)["tokens"].toObject();
        QCOMPARE(stringIn(shared["account_id"]), "user-id");
        QCOMPARE(statusWith(second, shared), "200");
        const auto echoed = first
                                .exec("curl -si https://chatgpt.com/echo -H 'Authorization: Bearer " +
                                      stringIn(tokens["access_token"]) + "'")
                                .out;
        QVERIFY2(echoed.contains("Bearer ") && !echoed.contains(server.mark), echoed.c_str());

        // The server would end the login if both reached it.
        std::array refreshes{first.launch({"exec", "sh", "-c", refresh(tokens)}),
                             second.launch({"exec", "sh", "-c", refresh(shared)})};
        for (auto& run : refreshes) {
            const auto renewed = run.finish().out;
            QVERIFY2(renewed.contains("access_token") && !renewed.contains(server.mark), renewed.c_str());
        }
        QCOMPARE(server.calls(), "authorization_code\nrefresh_token\n");
        QCOMPARE(statusWith(first, tokens) + statusWith(second, shared), "200200");

        VERIFY_HOLDS(first.exec(post("token", "grant_type=urn:ietf:params:oauth:grant-type:token-exchange")).out,
                     "unsupported_grant_type");
        VERIFY_HOLDS(first.exec(post("%74oken/", "grant_type=authorization_code")).out,
                     "not a configured sign-in endpoint");
        auto stranger =
            first.launch({"exec", "sh", "-c", post("token", "grant_type=authorization_code&code=code-of-a-stranger")});
        QCOMPARE(answerRequest(first, "stranger@mock.test", "deny").code, 0);
        VERIFY_HOLDS(stranger.finish().out, "access_denied");
        VERIFY_HOLDS(first.airlock({"sign-ins"}).out, "user@mock.test");

        VERIFY_PRINTS(second.exec(post("revoke", "token=" + stringIn(shared["refresh_token"]))), "{}");
        QVERIFY2(server.calls().ends_with("revoke\n"), server.calls().c_str());
        QCOMPARE(statusWith(first, tokens), "401");
        VERIFY_FAILS(first.airlock({"sign-ins"}), 0, "not signed in to any service");
        VERIFY_SOON(desktopRecords(first), "sign in to ChatGPT as user@mock.test");
        VERIFY_PRINTS(runOnHost(first, "! grep -rl " + server.mark + " . " + second.path().string()), "");
    }

    void anotherServiceIsOnlyData() {
        BridgeProject project(
            denyByDefault + "services.own = true\n[network.hosts]\n" + route("login.mock.test", server.origin.port) +
            route("api.mock.test", internet.api.port) +
            "[oauth.own]\nhosts = ['*.mock.test:443']\ntoken_url = 'https://login.mock.test/oauth/token'\n");
        prepare(project);
        project.boot();
        auto login = project.launch({"exec", "curl", "-sS", "https://login.mock.test/oauth/token", "-d",
                                     "grant_type=authorization_code&code=code-of-a-stranger"});
        QCOMPARE(answerRequest(project, "in all your projects?", "allow").code, 0);
        const auto answer = login.finish().out;
        for (const std::string path :
             {"/oauth/token/", "//oauth/%54oken.json", "/x/../oauth/token", "/x/..%2Foauth/token"})
            VERIFY_HOLDS(project.exec("curl -sS --path-as-is -d code=1 https://login.mock.test" + path).out, "airlock");
        QVERIFY2(!answer.contains(server.mark), answer.c_str());
        VERIFY_PRINTS(
            project.exec("curl -so /dev/null -w '%{http_code}' https://api.mock.test/user -H 'Authorization: Bearer " +
                         stringIn(jsonObjectIn(answer)["access_token"]) + "'"),
            "200");
        VERIFY_FAILS(project.airlock({"sign-ins", "remove", "own"}), 0, "Removed");
        VERIFY_FAILS(project.exec("/airlock/etc/bin/airlock-guest sign-in own"), 1, "not signed in");
    }

    void aDeviceCodeLoginWorksWithBasicAuthentication() {
        BridgeProject project(image + service + routes);
        prepare(project);
        project.boot();
        const std::string curl = "curl -sS -u device:secret https://auth.openai.com/oauth/";
        const auto poll = curl + "token -d grant_type=urn:ietf:params:oauth:grant-type:device_code -d device_code=";
        VERIFY_HOLDS(project.exec(poll + "pending").out, "authorization_pending");
        auto login = project.launch({"exec", "sh", "-c", poll + "agreed"});
        QCOMPARE(answerRequest(project, "in all your projects?", "allow").code, 0);
        const auto token = stringIn(jsonObjectIn(login.finish().out).value("refresh_token"));
        const auto renewed = project.exec(curl + "token -d grant_type=refresh_token -d refresh_token=" + token).out;
        QVERIFY2(renewed.contains("access_token") && !renewed.contains(server.mark), renewed.c_str());
        VERIFY_PRINTS(project.exec(curl + "revoke -o /dev/null -w '%{http_code}' -d token=" + token), "503");
        const auto flood =
            project.exec(poll + "pending -w '%{http_code}' " + "'https://auth.openai.com/oauth/token?[1-30]'");
        VERIFY_HOLDS(flood.out, "too often\"}400");
    }

    void anAgentWhoseServiceIsOffWarnsThatItGetsTheTokens() {
        const std::string agent = "[agents.own]\ncommand = ['true']\nlogin_service = 'openai'\n";
        BridgeProject project(image + agent);
        prepare(project);
        const auto intercepted = project.airlock({"run", "own"});
        QVERIFY2(intercepted.code == 0 && !intercepted.err.contains("real tokens"), intercepted.report());
        project.write("airlock.toml", "network.services.openai = false\n");
        VERIFY_FAILS(project.airlock({"run", "own"}), 0, "the sandbox gets the real tokens");
    }

    void aStoredSignInOpens() {
        BridgeProject project(service + routes);
        prepare(project);
        project.scratch.write("home/.airlock/vault.default.json",
                              project.scratch.read(sourceDirectory() / "tests/stored/vault-sign-in-1.json"));
        VERIFY_HOLDS(project.airlock({"sign-ins"}).out, "user@mock.test");
        VERIFY_HOLDS(project.start("/airlock/etc/bin/airlock-guest sign-in openai").out, "user-id");
    }

    void claudesLoginIsAllowedAndNotIntercepted() {
        const BridgeProject project(denyByDefault + "services.anthropic = true\n");
        VERIFY_FAILS(project.airlock({"start", "--", "true"}), 0, "~/.claude/.credentials.json");
        QCOMPARE(project.airlock({"check", "platform.claude.com:443"}).code, 0);
    }
};

QTEST_GUILESS_MAIN(SignInTest)
#include "sign_in_test.moc"
