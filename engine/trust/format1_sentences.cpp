#include "engine/trust/format1_sentences.h"

#include "engine/base/text.h"

#include <utility>

namespace airlock {
namespace {

class Sentence {
public:
    explicit Sentence(const TrustGrant& grant) : grant(grant) {}

    std::string text() const {
        using enum TrustGrant::Kind;
        switch (grant.kind) {
        case ChangeProtectedFiles: return "Let the sandbox change its own config, and git's hooks and config";
        case ChangeProtectedPath:
            return "Let the sandbox change " + quoted("path") + ", which the host may run without asking";
        case WriteClipboard: return "Let the sandbox put up to " + plain("limit") + " on your clipboard";
        case ReadClipboard: return "Let the sandbox read your clipboard at any time";
        case UseSshKey:
            return "Let the sandbox use your SSH key " + quoted("key") +
                   (all("hosts").empty() ? " to sign git's commits and tags" : " to log in to " + plain("hosts")) +
                   (all("confirm").empty() ? "" : ", asking you each time");
        case UseSignIn:
            return "Let the sandbox use your sign-in " + quoted("service") + " on " + plain("hosts") +
                   (all("urls").empty() ? "" : ", and renew it at " + plain("urls"));
        case RunNestedVms: return "Let the sandbox run VMs of its own, through KVM";
        case ReadPath: return "Read " + plain("path");
        case WritePath: return "Read and write " + plain("path");
        case ReadImageArchive: return "Read the image in " + plain("path");
        case PullWithoutTls:
            return "Pull " + plain("image") + " over plain HTTP, with your login if the registry asks for it";
        case BootKernel: return "Boot a kernel of its own, " + plain("path") + version();
        case BootInitramfs: return "Boot an initramfs of its own, " + plain("path") + version();
        case PassVariable: return "Give the sandbox your " + variables();
        case SendVariable: return "Send your " + variables() + destination();
        case SendCommandOutput:
            return "Run " + quoted("command") + " on this machine, outside the sandbox, and send what it prints" +
                   destination();
        case ShowSecretPrefix:
            return "Show the sandbox whether the secret " + quoted("secret") + " starts with " + quoted("prefixes");
        case ShowCredentialPrefix:
            return "Show the sandbox whether your " + variables() + " starts with " + quoted("prefixes");
        case ScriptUsesVariables: return script() + " use your " + variables() + " in requests to " + plain("hosts");
        case ScriptSeesRequests:
            return script() + " see the requests to which " + quoted("other_script") + " adds your " + variables();
        case ReachPort: return "Reach port " + plain("port") + " of this machine";
        case ListenOnPort: return "Listen on port " + plain("port") + " of this machine";
        case ReachSocket: return "Reach the socket " + plain("path");
        case RedirectHost: return "Lead connections for " + plain("hosts") + " to " + plain("target");
        case ReachLocalHost: return "Reach " + plain("hosts") + ", which is local to this machine";
        case AgentSendsCredential:
            return "Let the agent " + quoted("agent") + " send your " + variables(" or $") + destination();
        case AgentReadsPath: return "Let the agent " + quoted("agent") + " read " + plain("path");
        case RunMcpServer:
            return "Run " + assignments() + quoted("command") + " on this machine, outside the sandbox, in " +
                   plain("path") + ", and let the sandbox call " +
                   (grant.values.contains("tools") ? "its tools " + quoted("tools", ", ") : "all of its tools");
        case ShareRepository:
            return "Read and write the git repository " + plain("path") + ", to which this project belongs";
        case ShowPlaceholder:
            return "Show the sandbox the length of your " + variables() +
                   (all("prefixes").empty() ? "" : ", and whether it starts with " + quoted("prefixes"));
        case SendSecret: return "Send your secret " + quoted("secret") + destination();
        }
        std::unreachable();
    }

private:
    /// Quotes without truncating, and escapes so that one word cannot look like two.
    static std::string quote(std::string_view word) {
        std::string result = "\"";
        for (const char character : word) result.append(character == '"' || character == '\\' ? "\\" : "") += character;
        return result + '"';
    }

    std::vector<std::string> all(const char* name) const {
        return grant.values.contains(name) ? grant.values.at(name) : std::vector<std::string>();
    }
    std::string plain(const char* name) const { return join(all(name)); }
    std::string quoted(const char* name, std::string_view separator = " ") const {
        auto words = all(name);
        for (auto& word : words) word = quote(word);
        return join(words, separator);
    }

    std::string variables(std::string_view separator = ", $") const { return "$" + join(all("variables"), separator); }
    std::string version() const { return all("version").empty() ? "" : " (version " + plain("version") + ")"; }
    std::string script() const { return "Let the script " + quoted("script") + version(); }
    std::string destination() const {
        return " to " + plain("hosts") + (all("paths").empty() ? "" : ", limited to " + quoted("paths", " and "));
    }
    std::string assignments() const {
        const auto names = all("variables");
        const auto settings = all("settings");
        std::string result;
        for (size_t index = 0; index < names.size(); ++index)
            result += names[index] + "=" + quote(settings.at(index)) + " ";
        return result;
    }

    const TrustGrant& grant;
};

} // namespace

std::string sentenceInFormat1(const TrustGrant& grant) {
    return printable(Sentence(grant).text());
}

} // namespace airlock
