// Writes every page, in both themes, to the folder that AIRLOCK_TEST_SCREENS names. `./dev screenshots` runs it.

#include "tests/desktop/driver.h"

using namespace airlock::test;

namespace {

constexpr const char* config = R"(presets = ["nodejs"]

[mask.keys]
paths = ["deploy/keys"]

[disk.cache.npm]
paths = ["~/.npm"]

[daemons.preview]
command = ["httpd", "-f", "-p", "3000"]

[network]
policy = "deny-by-default"

[network.rules.services]
allow = ["api.mock.test:443", "cdn.mock.test"]
deny = ["telemetry.mock.test"]

[network.secrets.api]
env = "API_TOKEN"
value = "${API_TOKEN}"
hosts = ["api.mock.test"]

[network.middleware.read-only]
target = ["api.mock.test"]
script = '''
-- The agent may look, but not delete.
if req.method == "DELETE" then
    req:deny()
end
'''
)";

constexpr const char* script = R"sh(
for path in api.mock.test/v1/orders 'api.mock.test/v1/customers?page=2' cdn.mock.test/schema.json \
    telemetry.mock.test/collect api.mock.test/v1/stock; do
    code=$(curl -s -o /dev/null -w '%{http_code}' -H "Authorization: Bearer $API_TOKEN" "https://$path")
    printf '  \033[%sm%s\033[0m  %s\n' "$([ "$code" = 200 ] && echo 32 || echo 31)" "$code" "$path"
done
)sh";

} // namespace

int main(int count, char** arguments) {
    XServer display;
    display.startWindowManager();
    const QApplication application(count, arguments);
    airlock::prepareDesktop(builtInstallation());

    const MockSite site;
    Project project(config, "shop-api");
    site.introduce(project);
    project.write("sync.sh", script);
    project.write("airlock.local.toml", "vm.cpus = 2\nenv.PS1 = '\\W # '\n");
    project.environment.variables["API_TOKEN"] = "tok_0123456789abcdefghijklmnopqrstuv";
    Driver app(project.environment);
    app.window.resize(app.window.size().boundedTo(QApplication::arguments().contains("--small") ? QSize(900, 600)
                                                                                                : QSize(1160, 700)));
    const auto take = [&](const QString& name) { app.saveScreenshots(name); };

    take("welcome");
    project.scratch.write("website/.env", "KEY=1\n");
    app.drop(project.scratch.write("website/package.json", "{}").parent_path());
    app.item("create");
    take("new-project");
    app.drop(project.scratch.write("notes/airlock.toml", "[vm]\nmemory = \"lots\"\n").parent_path());
    app.item("failureMessage");
    take("failed");
    app.drop(project.path());
    app.item("accept");
    take("trust");
    app.click("accept");
    app.item("step");
    take("starting");
    app.shell();
    app.type("echo \"All that the sandbox knows of the token: $API_TOKEN\"\n");
    app.type("sh sync.sh\n");
    app.terminalShows("v1/stock");
    app.shell();
    app.type("curl https://pkg.mock.test/simple/requests/\n");
    app.item("allowOnce");
    QTest::qWait(8000); // for the charts to fill
    take("terminal");
    app.answer("allowMenu");
    take("answer");
    app.choose("Always allow for the team");
    app.click("tab Network");
    app.selectRow({"GET /v1/orders"});
    take("network");
    app.click("tab Policy");
    take("policy");
    app.click("entry read-only");
    take("middleware");
    app.click("closeEntry");
    app.click("tab Sandbox");
    take("sandbox");
    app.tabTo("revoke");
    take("sandbox-end");
    app.window.close();
    take("quit");
    app.click("decline");
    app.stop();
    app.click("tab Terminal");
    take("stopped");
    app.press("ctrl+shift+w");
    take("stopped-empty");
    app.click("preferences");
    take("preferences");
    app.click("approvals");
    take("approvals-empty");
}
