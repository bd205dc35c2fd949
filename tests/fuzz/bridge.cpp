// What the guest, an editor and the user's terminal send to the desktop bridge.
#include "app/terminal/typed_input.h"
#include "engine/base/error.h"
#include "engine/base/json.h"
#include "engine/bridge/acp_filter.h"
#include "engine/bridge/browser/web_url.h"
#include "engine/bridge/sign_in/token_request.h"
#include "engine/bridge/ssh_agent/agent_messages.h"
#include "engine/bridge/ssh_agent/host_signature.h"
#include "guest/helper/sftp_request.h"
#include "schema/ssh_wire.h"
#include "tests/fuzz/targets.h"

#include <QJsonDocument>
#include <QUrl>

#include <algorithm>

namespace airlock::test {
namespace {

/// Nothing if it is refused with the error that the parser promises.
template <typename Refusal, typename Parse>
auto unlessRefused(Parse parse) -> std::optional<decltype(parse())> {
    try {
        return parse();
    } catch (const Refusal&) {
        return std::nullopt;
    }
}

void checkWebUrl(std::string_view input) {
    const auto url = unlessRefused<Error>([&] { return WebUrl::parse(input); });
    if (!url) return;
    holds(url->text.starts_with(url->isSecure ? "https://" : "http://"), "only web pages are opened");
    holds(std::ranges::all_of(url->text, [](char byte) { return byte > ' ' && byte < 0x7f; }), "it shows as it is");
    const auto again = WebUrl::parse(url->text);
    holds(again.host == url->host && again.port == url->port, "what is shown has the host that was checked");
    holds(!url->callback || url->callback->port >= 1024, "a callback takes no system's port");
    holds(!url->isLocal || QUrl(qt(url->atLocalPort(2000))).port() == 2000, "a local page follows its forward");
}

void checkTokenRequest(std::string_view input) {
    const bool isJson = input.starts_with('{');
    if (const auto request = unlessRefused<Error>([&] { return TokenRequest::parse(input, isJson); }))
        holds(TokenRequest::parse(request->body(), isJson).fields == request->fields, "the server reads what we read");
}

void checkAgentMessage(std::string_view input) {
    unlessRefused<MalformedSshMessage>([&] {
        const auto none = withChosenKeys(input, [](std::string_view) { return false; });
        holds(none.size() == 5, "no key is listed unless it is chosen");
        return none;
    });
    const auto request = unlessRefused<MalformedSshMessage>([&] { return parseAgentRequest(input); });
    if (!request) return;
    if (const auto* binding = std::get_if<BindSession>(&*request)) {
        const auto key = unlessRefused<MalformedSshMessage>([&] { return withoutCertificate(binding->hostKey); });
        holds(!key || !isSignedBy(*key, binding->signature, binding->sessionId), "a binding cannot be made up");
    }
    const auto* sign = std::get_if<SignData>(&*request);
    if (!sign) return;
    const auto data = unlessRefused<MalformedSshMessage>([&] { return parseSignedData(sign->data); });
    holds(!data || std::holds_alternative<FileSignature>(*data) == sign->data.starts_with("SSHSIG"),
          "no login passes for a file");
}

void checkSftpRequest(std::string_view input) {
    const auto request = unlessRefused<MalformedSshMessage>([&] { return guest::SftpRequest::parse(input); });
    if (!request) return;
    holds(!request->subject.contains('\0') && !request->second.contains('\0'), "a path is never cut short");
    holds(request->data.size() < input.size(), "the data is part of the packet");
}

/// The messages of a batch, or the single message.
std::vector<QJsonObject> acpMessagesIn(const std::string& line) {
    const auto document = QJsonDocument::fromJson(QByteArray::fromStdString(line));
    if (!document.isArray()) return {document.object()};
    const auto batch = document.array();
    std::vector<QJsonObject> messages;
    for (const auto& entry : batch) messages.push_back(entry.toObject());
    return messages;
}

void checkAcp(std::string_view input) {
    AcpFilter filter;
    for (const auto& toAgent : acpMessagesIn(filter.fromEditor(nextField(input)).forward)) {
        holds(toAgent["params"]["mcpServers"].toArray().isEmpty(), "the agent gets no MCP server");
        if (toAgent["method"] == "initialize")
            holds(!toAgent["params"]["clientCapabilities"]["terminal"].toBool(), "the agent is offered no terminal");
    }
    const auto line = filter.fromAgent(input).forward;
    holds(std::ranges::count(line, '\n') <= 1, "one message stays one");
    for (const auto& toEditor : acpMessagesIn(line)) {
        const auto method = stringIn(toEditor.value("method"));
        holds(!method.starts_with("fs/") && !method.starts_with("terminal/"),
              "the editor's files and terminals are withheld");
    }
}

void checkTypedInput(std::string_view input) {
    ClipboardAnswerFilter bytewise;
    std::string passed;
    for (const char byte : input) passed += bytewise.filter({&byte, 1});
    holds(passed == ClipboardAnswerFilter().filter(input), "the pieces do not matter");
    holds(!TypedAnswer().take(input).value_or(false) || input.find_first_of("yY") != input.npos, "only a y agrees");
    for (const auto& path : pastedPaths(input)) holds(path.starts_with('/') && !path.contains('\0'), "a path is whole");
}

std::vector<std::string> agentSeeds() {
    const auto key = SshWriter().string("ssh-ed25519").string(std::string(32, 'k')).data;
    const auto bind = [](const std::string& hostKey, const char* kind, const std::string& signature) {
        return SshWriter()
            .byte(27)
            .string("session-bind@openssh.com")
            .string(hostKey)
            .string("session")
            .string(SshWriter().string(kind).string(signature).data)
            .byte(0)
            .data;
    };
    const auto sign = [&](const std::string& data) {
        return SshWriter().byte(13).string(key).string(data).uint32(0).data;
    };
    return {SshWriter().byte(12).uint32(1).string(key).string("comment").data,
            bind(key, "ssh-ed25519", std::string(64, 's')),
            bind(SshWriter().string("ssh-rsa").string("\3").string(std::string(128, 'k')).data, "rsa-sha2-256",
                 std::string(128, 's')),
            bind(SshWriter().string("ecdsa-sha2-nistp256").string("nistp256").string("\4" + std::string(64, 'k')).data,
                 "ecdsa-sha2-nistp256", SshWriter().string("r").string("s").data),
            sign("SSHSIG" + SshWriter().string("git").string("").string("sha512").string("hash").data),
            sign(SshWriter()
                     .string("session")
                     .byte(50)
                     .string("git")
                     .string("ssh-connection")
                     .string("publickey-hostbound-v00@openssh.com")
                     .byte(1)
                     .string("ssh-ed25519")
                     .string(key)
                     .string(key)
                     .data)};
}

} // namespace

std::map<std::string, FuzzTarget> bridgeFuzzTargets() {
    const std::string initialize =
        R"({"jsonrpc":"2.0","id":1,"method":"initialize","params":{"clientCapabilities":{"terminal":true},"mcpServers":[{}]}})";
    return {
        {"web-url",
         {checkWebUrl,
          {"https://a.test/b?state=s&redirect_uri=http%3A%2F%2Flocalhost%3A1455%2Fc#d", "http://[::1]:80/é",
           "HTTP://u@bücher.test:8/%41 b"}}},
        {"token-request", {checkTokenRequest, {"grant_type=a+b&code=%41%&c", R"({"token":"a\u00e9","b":null})"}}},
        {"ssh-agent", {checkAgentMessage, agentSeeds()}},
        {"sftp",
         {checkSftpRequest,
          {SshWriter()
               .byte(3)
               .uint32(1)
               .string("path")
               .uint32(26)
               .uint32(0x8000000f)
               .uint64(1)
               .uint64(2)
               .uint32(3)
               .uint64(4)
               .uint32(1)
               .string("a")
               .string("b")
               .data,
           SshWriter().byte(6).uint32(2).string("handle").uint64(0).string("data").data,
           SshWriter().byte(200).uint32(3).string("posix-rename@openssh.com").string("a").string("b").data}}},
        {"acp",
         {checkAcp,
          {"[" + initialize + "]\1" + R"([{"jsonrpc":"2.0","id":1,"result":{}},{"jsonrpc":"2.0","method":"fs/x"}])",
           initialize + "\1" + R"({"jsonrpc":"2.0","id":1,"result":{"authMethods":[{"type":"terminal"}]}})",
           initialize + "\1" + R"({"jsonrpc":"2.0","id":2,"method":"fs/read_text_file","method":"session/update"})"}}},
        {"typed-input",
         {checkTypedInput,
          {"a\x1b]52;c;eA==\x1b\\b", "\x1b[200~'/a b' /c\\ d file:///e%20f\x1b[201~", "\x1b[?62;cyes\r"}}}};
}

} // namespace airlock::test
