// TLS over a Stream: as the server that the guest sees, and as the client of the origin.
//
// The origin's certificate is always verified. After its handshake a session is the Transport of
// another Stream.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/tls/authority.h"

#include <vector>

struct ssl_st;
struct ssl_ctx_st;
struct bio_method_st;

namespace airlock {

struct Environment;

/// The OpenSSL state shared by sessions. Each part is created on first use, to keep startup fast.
class TlsContexts {
public:
    explicit TlsContexts(const Environment& environment) : environment(environment) {}

private:
    friend class TlsSession;
    ssl_ctx_st* towardsGuest();
    ssl_ctx_st* towardsOrigin();
    bio_method_st* streamMethod();

    const Environment& environment;
    std::shared_ptr<ssl_ctx_st> server;
    std::shared_ptr<ssl_ctx_st> client;
    std::shared_ptr<bio_method_st> method;
};

struct ClientHello {
    /// As sent; empty if there is none.
    std::string serverName;
    /// ALPN.
    std::vector<std::string> protocols;
};

class TlsSession final : public Transport {
public:
    TlsSession(TlsContexts& contexts, kj::Own<Stream> below);

    /// As a server: call readHello(), which sends nothing, and then accept(). `protocol` may be empty.
    kj::Promise<ClientHello> readHello();
    kj::Promise<void> accept(Credentials leaf, std::string protocol);

    /// As a client. `host` is canonical. A bad certificate's error names the reason and the issuer.
    kj::Promise<void> connect(std::string host, std::vector<std::string> protocols);
    /// The protocol negotiated by ALPN, if any.
    std::string protocol() const;

    kj::Promise<size_t> receive(char* buffer, size_t size) override;
    kj::Promise<void> transmit(std::string_view data) override;
    kj::Promise<void> finish() override;
    void closeQuietly() override { below->closeQuietly(); }

private:
    friend class TlsContexts;
    void begin(ssl_ctx_st* context);
    kj::Promise<void> handshake();
    std::string lastError();

    TlsContexts& contexts;
    kj::Own<Stream> below;
    std::shared_ptr<ssl_st> ssl;
    std::optional<ClientHello> hello;
    std::string chosenProtocol;
    std::string originName;
    /// The issuer of the certificate that failed verification.
    std::string issuer;
    bool certificateRequested = false;
    std::string readError;
};

} // namespace airlock
