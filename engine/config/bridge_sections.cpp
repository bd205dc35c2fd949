// Reads [clipboard], [ssh_agent], [network.services] and [oauth].

#include "engine/base/text.h"
#include "engine/config/agent_layers.h"
#include "engine/config/intercepted_hosts.h"
#include "engine/config/sections.h"
#include "engine/config/spelling.h"
#include "engine/config/syntax.h"

#include <QRegularExpression>
#include <QUrl>

#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

constexpr uint64_t maxCopyLimit = 16 << 20;
constexpr size_t maxSshEntries = 64;
constexpr uint16_t sshPort = 22;
constexpr uint16_t httpsPort = 443;

ServiceUrl readServiceUrl(const Field& field) {
    constexpr std::string_view expected = R"(an https:// URL without a query, such as "https://example.com/token")";
    if (!field) return {};
    const QUrl url(QString::fromStdString(field.nonEmptyText(expected)), QUrl::StrictMode);
    const auto host = canonicalHost(url.host(QUrl::FullyEncoded).toStdString());
    if (!url.isValid() || url.scheme() != "https" || !host || url.hasQuery() || url.hasFragment() ||
        !url.userInfo().isEmpty() || url.port() == 0)
        field.failExpecting(expected);
    const auto path = url.path(QUrl::FullyEncoded).toStdString();
    return {*host, static_cast<uint16_t>(url.port(httpsPort)), path.empty() ? "/" : path};
}

Pattern patternOf(const ServiceUrl& url) {
    return {.host = url.host, .port = url.port, .text = url.host + ":" + std::to_string(url.port)};
}

ServiceConfig readService(const Field& entry, const std::vector<Rule>& rules) {
    entry.allowKeys(
        {"title", "hosts", "authorize_url", "token_url", "revoke_url", "other_urls", "credentials", "notice"});
    if (joinKey("", entry.name()) != entry.name()) entry.fail("expected a name of letters, digits, - and _");
    const auto text = [&](const char* key) { return entry[key] ? entry[key].text() : ""; };
    ServiceConfig service{.name = entry.name(),
                          .title = entry["title"] ? text("title") : entry.name(),
                          .origin = entry.origin(),
                          .authorizeUrl = readServiceUrl(entry["authorize_url"]),
                          .tokenUrl = readServiceUrl(entry["token_url"]),
                          .revokeUrl = readServiceUrl(entry["revoke_url"]),
                          .credentials = text("credentials"),
                          .notice = text("notice")};
    for (const Field& item : entry["other_urls"].items(R"("https://example.com/device")"))
        service.otherUrls.push_back(readServiceUrl(item));
    InterceptedHosts intercepted(service.isIntercepted() ? rules : std::vector<Rule>());
    service.hosts = intercepted.readSecretHosts(entry["hosts"], entry.name());
    if (!service.isIntercepted()) return service;
    intercepted.refuseOverlap(entry["token_url"], patternOf(service.tokenUrl), "the sign-in " + inQuotes(entry.name()));
    // The refresh token is sent there.
    if (entry["revoke_url"] && service.revokeUrl.host != service.tokenUrl.host)
        entry["revoke_url"].failExpecting("a URL on the host of token_url");
    return service;
}

void allowHosts(Config& config, std::string rule, const std::vector<Pattern>& hosts, const Origin& origin) {
    if (hosts.empty()) return;
    config.network.rules.push_back(
        {.name = std::move(rule), .allow = hosts, .origin = origin, .allowOrigins = std::vector(hosts.size(), origin)});
}

void readClipboard(const Field& table, Config& config) {
    table.allowKeys({"copy", "paste", "copy_limit"});
    ClipboardConfig clipboard{table["copy"].boolean(false), table["paste"].boolean(false)};
    if (const Field limit = table["copy_limit"]) clipboard.copyLimit = limit.size(1, maxCopyLimit);
    if (config.managed.clipboard) {
        config.clipboard = clipboard;
    } else if (clipboard.copy || clipboard.paste) {
        table.warn(config.managed.refusal("not used, as the sandbox may not reach the clipboard"));
    }
}

std::vector<Field> readSshList(const Field& list, std::string_view example) {
    auto items = list.items(example);
    if (items.size() > maxSshEntries) list.fail("expected at most " + std::to_string(maxSshEntries) + " entries");
    return items;
}

void readSshAgent(const Field& table, Config& config) {
    using enum SshAgentConfig::Signing;
    static const QRegularExpression fingerprint(R"(\ASHA256:[A-Za-z0-9+/]{43}\z)");
    table.allowKeys({"enabled", "keys", "hosts", "confirm", "sign_commits"});
    if (!table || !table["enabled"].boolean(true)) return;
    SshAgentConfig agent{.confirm = table["confirm"].boolean(false),
                         .signing = table["sign_commits"].choice(
                             OnRequest, {{"on-request", OnRequest}, {"always", Always}, {"never", Never}})};
    for (const Field& item : readSshList(table["keys"], R"("~/.ssh/id_ed25519.pub")")) {
        const auto& key = agent.keys.emplace_back(item.nonEmptyText("a public key's path, or its fingerprint"));
        if ((SshAgentConfig::isFingerprint(key) && !fingerprint.match(QString::fromStdString(key)).hasMatch()) ||
            key.starts_with("ssh-"))
            item.failExpecting("a public key's path, or a fingerprint as `ssh-add -l` prints it");
    }
    for (const Field& item : readSshList(table["hosts"], R"("github.com")")) {
        auto host = parsePattern(item, item.text());
        if (host.kind != Pattern::Kind::Exact) item.failExpecting("one host's name, as written in known_hosts");
        if (!host.port)
            host = parsePattern(item, (host.host.contains(':') ? "[" + host.host + "]" : host.host) + ":" +
                                          std::to_string(sshPort));
        agent.hosts.push_back(std::move(host));
    }
    // A project may name only its hosts, and leave the keys to each user.
    if (agent.keys.empty()) return table.warn("not used, as `keys` names none of your keys");
    if (!config.managed.sshAgent) return table.warn(config.managed.refusal("not used, as no SSH agent may be shared"));
    allowHosts(config, "ssh-agent", agent.hosts, table.origin());
    config.sshAgent = std::move(agent);
}

/// Maps each service to the agent that signs in with it, or to no agent if the config itself enables it.
std::map<std::string, std::string> wantedServices(const Field& switches, const Config& config) {
    std::map<std::string, std::string> wanted;
    for (const auto& agent : config.agents) {
        const bool isInUse = agent.isAlwaysSetUp || (config.agent && config.agent->name == agent.name);
        if (isInUse && !agent.loginService.empty()) wanted[agent.loginService] = agent.name;
    }
    for (const Field& entry : switches.members())
        entry.boolean(false) ? void(wanted[entry.name()] = "") : void(wanted.erase(entry.name()));
    return wanted;
}

/// Their token hosts are denied, or a login by device code would still work, with its tokens in the guest.
void forbidSignIns(const Field& builtIn, const Field& switches, Config& config) {
    for (const Field& entry : switches.members()) {
        if (entry.boolean(false)) entry.warn(config.managed.refusal("not used, as the sandbox may not sign in"));
    }
    Rule rule{.name = "sign-ins, locked by " + config.managed.owner,
              .origin = {config.managed.owner},
              .kind = Rule::Kind::Enforced};
    for (const Field& entry : builtIn.members()) {
        if (entry["token_url"]) rule.deny.push_back(patternOf(readServiceUrl(entry["token_url"])));
    }
    config.network.rules.push_back(std::move(rule));
}

void readServices(const Field& switches, const ConfigNode& merged, Config& config) {
    const auto wanted = wantedServices(switches, config);
    const auto* written = findNode(merged, KeyPath{"oauth"});
    if (wanted.empty() && !written && config.managed.signIn) return;
    ConfigNode tree;
    for (const Preset& builtIn : builtInServices()) {
        NodeMaker maker("built-in service " + std::string(builtIn.name));
        mergeInto(tree, parseToml(builtIn.toml, maker));
    }
    if (!config.managed.signIn) return forbidSignIns(Field(tree, config.warnings)["oauth"], switches, config);
    if (written) mergeInto(tree.members["oauth"], ConfigNode(*written));
    Field root(tree, config.warnings);
    std::map<std::string, ServiceConfig> defined;
    for (const Field& entry : root["oauth"].strict().members())
        defined[entry.name()] =
            readService(entry, wanted.contains(entry.name()) ? config.network.rules : std::vector<Rule>());

    for (const auto& [name, agent] : wanted) {
        const Field source = agent.empty() ? switches[name] : Field(merged, config.warnings)["agents"][agent];
        if (!defined.contains(name)) {
            const auto names = std::views::keys(defined);
            source.fail("unknown service " + inQuotes(name) + "; " +
                        suggestWord(name, std::vector<std::string_view>(names.begin(), names.end())));
        }
        auto& service = config.services.emplace_back(std::move(defined.at(name)));
        service.agent = agent;
        auto hosts = service.hosts;
        if (service.isIntercepted()) hosts.push_back(patternOf(service.tokenUrl));
        allowHosts(config, service.ruleName(), hosts, source.origin());
        config.network.rules.back().isForService = true;
    }
}

} // namespace

void readBridge(const ConfigNode& merged, Config& config) {
    const Field root(merged, config.warnings);
    readClipboard(root["clipboard"], config);
    readSshAgent(root["ssh_agent"].strict(), config);
    readServices(root["network"]["services"].strict(), merged, config);
}

} // namespace airlock
