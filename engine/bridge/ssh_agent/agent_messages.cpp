#include "engine/bridge/ssh_agent/agent_messages.h"

#include "schema/ssh_wire.h"

namespace airlock {
namespace {

constexpr uint8_t requestIdentities = 11;
constexpr uint8_t identitiesAnswer = 12;
constexpr uint8_t signRequest = 13;
constexpr uint8_t extensionRequest = 27;
constexpr uint8_t userAuthRequest = 50;
constexpr std::string_view fileSignatureMagic = "SSHSIG";

} // namespace

AgentRequest parseAgentRequest(std::string_view message) {
    SshReader reader(message);
    AgentRequest request;
    const uint8_t type = reader.byte();
    if (type == signRequest) {
        request = SignData{reader.string(), reader.string()};
        reader.uint32(); // its flags choose the hash
    } else if (type == extensionRequest && reader.string() == "session-bind@openssh.com") {
        request = BindSession{reader.string(), reader.string(), reader.string(), reader.byte() != 0};
    } else if (type != requestIdentities) {
        return OtherAgentRequest{type};
    }
    reader.expectEnd();
    return request;
}

std::variant<SshLogin, FileSignature> parseSignedData(std::string_view data) {
    SshReader reader(data);
    // A login starts with the length of its session id. Read as a length, this magic is over a gigabyte, so no data can
    // be both a login and a file signature.
    if (data.starts_with(fileSignatureMagic)) {
        reader.take(fileSignatureMagic.size());
        const FileSignature signature{reader.string()};
        for (int field = 0; field < 3; ++field) reader.string(); // reserved, the hash's name, and the hash
        reader.expectEnd();
        return signature;
    }
    SshLogin login{reader.string()};
    if (reader.byte() != userAuthRequest) throw MalformedSshMessage();
    login.user = reader.string();
    const auto service = reader.string();
    const auto method = reader.string();
    const bool isHostBound = method == "publickey-hostbound-v00@openssh.com";
    if (service != "ssh-connection" || (method != "publickey" && !isHostBound) || reader.byte() != 1)
        throw MalformedSshMessage();
    reader.string(); // the algorithm
    login.key = reader.string();
    if (isHostBound && (login.hostKey = reader.string()).empty()) throw MalformedSshMessage();
    reader.expectEnd();
    return login;
}

std::string withoutCertificate(std::string_view key) {
    constexpr std::string_view suffix = "-cert-v01@openssh.com";
    SshReader reader(key);
    auto type = reader.string();
    if (!type.ends_with(suffix)) return std::string(key);
    type.remove_suffix(suffix.size());
    reader.string(); // the nonce
    SshWriter plain;
    plain.string(type).string(reader.string());
    if (type != "ssh-ed25519") plain.string(reader.string()); // RSA and ECDSA keys have two fields
    return plain.data;
}

std::string withChosenKeys(std::string_view reply, const std::function<bool(std::string_view key)>& isChosen) {
    SshReader reader(reply);
    if (reader.byte() != identitiesAnswer) throw MalformedSshMessage();
    SshWriter kept;
    uint32_t count = 0;
    for (uint32_t left = reader.uint32(); left > 0; --left) {
        const auto key = reader.string();
        const auto comment = reader.string();
        if (!isChosen(key)) continue;
        kept.string(key).string(comment);
        ++count;
    }
    return SshWriter().byte(identitiesAnswer).uint32(count).data + kept.data;
}

} // namespace airlock
