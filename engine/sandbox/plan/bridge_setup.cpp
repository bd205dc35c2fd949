#include "engine/sandbox/plan/bridge_setup.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/bridge/base/host_desktop.h"
#include "engine/events/events.h"
#include "engine/vault/vault.h"
#include "schema/guest_paths.h"

#include <algorithm>

namespace airlock {
namespace {

void warnOfBridge(EventSink& events, std::string text) {
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, std::move(text)});
}

SshKeys findSshKeys(const SandboxPlan& plan, const Environment& environment, const ShareContext& places,
                    EventSink& events) {
    const auto& config = plan.config.sshAgent;
    SshKeys keys{.socket = environment.get("SSH_AUTH_SOCK").value_or("")};
    for (const auto& key : config.keys) {
        if (SshAgentConfig::isFingerprint(key)) {
            keys.fingerprints.insert(key);
            continue;
        }
        const auto file = resolveOnHost(key, "ssh_agent.keys", plan.config, places);
        const auto holdsIt = [&](const auto& shared) { return isWithin(file, shared); };
        if (std::ranges::any_of(plan.bridge.guestWritable, holdsIt)) {
            throw ConfigError("ssh_agent.keys: the sandbox could put another of your keys in " + file.string() +
                              ". Name the key by its fingerprint, from `ssh-add -l`.");
        }
        keys.fingerprints.insert(fingerprintOfFile(file));
    }
    if (keys.socket.empty()) {
        warnOfBridge(events, "The sandbox gets no SSH agent, since SSH_AUTH_SOCK is not set. Start ssh-agent first.");
        return {};
    }
    for (const auto& host : config.hosts) {
        if (addKnownHost(keys, host, environment)) continue;
        warnOfBridge(events, "The sandbox cannot log in to " + host.text +
                                 ", since ~/.ssh/known_hosts has no key for it. Connect to it once with ssh.");
    }
    return keys;
}

void openVaultForServices(SandboxPlan& plan, std::shared_ptr<Vault> vault, EventSink& events) {
    try {
        vault->offerAlternativeToKeyring();
        vault->unlock();
        plan.bridge.vault = std::move(vault);
    } catch (const Cancelled&) {
        throw;
    } catch (const Error& error) {
        plan.bridge.vaultError = std::string("a sign-in is kept in the vault, and ") + error.what();
        warnOfBridge(events, "The sandbox cannot sign in: " + plan.bridge.vaultError);
    }
}

} // namespace

void planBridge(SandboxPlan& plan, const Settings& settings, std::shared_ptr<Vault> vault, const ShareContext& places,
                Services services) {
    const auto& config = plan.config;
    auto& bridge = plan.bridge = {.isOn = true,
                                  .watchesPorts = settings.watchesPorts,
                                  .forwardsPorts = settings.forwardsPorts,
                                  .guestWritable = {plan.layout.project}};
    for (const auto& shared : plan.shares) {
        if (!shared.share.readOnly) bridge.guestWritable.push_back(shared.share.source);
    }
    if (config.clipboard.copy || config.clipboard.paste) {
        const HostClipboard clipboard(withoutGuestPrograms(services.environment, bridge.guestWritable));
        if (!clipboard.obstacle().empty()) warnOfBridge(services.events, clipboard.obstacle());
    }
    if (!config.sshAgent.keys.empty()) {
        bridge.ssh = findSshKeys(plan, withoutGuestPrograms(services.environment, bridge.guestWritable), places,
                                 services.events);
    }
    if (std::ranges::any_of(config.services, &ServiceConfig::isIntercepted))
        openVaultForServices(plan, std::move(vault), services.events);
    for (const auto& service : config.services) {
        if (!service.notice.empty()) services.events.publish(NoticeEvent{.text = service.notice});
    }
}

void placeBridgeInGuest(SandboxPlan& plan) {
    // In /usr/local/bin, which comes before the image's own programs without a change of PATH.
    const auto addStandIn = [&](const std::string& name) { plan.standIns.push_back("/usr/local/bin/" + name); };
    addStandIn("xdg-open");
    const auto browser = std::filesystem::path(guestPaths::helper).replace_filename("xdg-open");
    plan.standIns.push_back(browser);
    plan.environment.try_emplace("BROWSER", browser);

    if (plan.config.clipboard.copy || plan.config.clipboard.paste) {
        for (const char* name : {"wl-copy", "wl-paste", "xclip", "xsel"}) addStandIn(name);
        // Programs only look for the clipboard tools if there is a display.
        plan.environment.try_emplace("WAYLAND_DISPLAY", "airlock-0");
    }

    const auto& ssh = plan.bridge.ssh;
    if (ssh.socket.empty()) return;
    plan.environment.try_emplace("SSH_AUTH_SOCK", guestPaths::sshAgentSocket);
    if (!ssh.knownHosts.empty()) plan.files["/etc/ssh/ssh_known_hosts"] = ssh.knownHosts;
    using enum SshAgentConfig::Signing;
    const auto signing = plan.config.sshAgent.signing;
    if (signing == Never) return;
    // First, so that [git.config] overrides them. Git accepts a bare key only if its type starts with "ssh-".
    auto& git = plan.config.git.settings;
    git.insert(git.begin(), {{"gpg.format", "ssh"}, {"gpg.ssh.defaultKeyCommand", "sh -c 'printf key::; ssh-add -L'"}});
    if (signing == Always) git.insert(git.begin(), {{"commit.gpgSign", "true"}, {"tag.gpgSign", "true"}});
}

} // namespace airlock
