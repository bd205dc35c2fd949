#include "engine/proxy/tls/session.h"

#include "engine/base/text.h"
#include "engine/host/environment.h"
#include "engine/policy/pattern.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/tls/openssl.h"
#include "engine/route/system_roots.h"

#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <spdlog/spdlog.h>

namespace airlock {
namespace {

using openssl::check;
using openssl::own;

void loadRoots(SSL_CTX* context, const Environment& environment) {
    if (const auto file = environment.get("SSL_CERT_FILE"); file && !file->empty()) {
        if (!SSL_CTX_load_verify_file(context, file->c_str())) {
            ERR_clear_error();
            throw Error("the host's SSL_CERT_FILE is not a readable file of PEM certificates");
        }
    }
    if (const auto bundle = systemRootBundle()) SSL_CTX_load_verify_file(context, bundle->c_str());
    for (const auto& der : keychainRoots()) {
        const auto* bytes = reinterpret_cast<const unsigned char*>(der.data());
        if (X509* root = d2i_X509(nullptr, &bytes, std::ssize(der)))
            X509_STORE_add_cert(SSL_CTX_get_cert_store(context), own(root, X509_free).get());
    }
    SSL_CTX_load_verify_dir(context, environment.get("SSL_CERT_DIR").value_or("/etc/ssl/certs").c_str());
    ERR_clear_error();
}

std::shared_ptr<SSL_CTX> makeContext(const SSL_METHOD* method) {
    auto context = own(SSL_CTX_new(method), SSL_CTX_free);
    check(SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION));
    SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS); // an idle connection keeps no buffers
    SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
    return context;
}

TlsSession& sessionOf(const SSL* ssl) {
    return *static_cast<TlsSession*>(SSL_get_app_data(ssl));
}

/// The content of an extension, after `skip` bytes of lengths. OpenSSL checks those later.
std::string_view extension(SSL* ssl, unsigned type, size_t skip) {
    const unsigned char* data = nullptr;
    size_t size = 0;
    if (!SSL_client_hello_get0_ext(ssl, type, &data, &size) || size < skip) return {};
    return {reinterpret_cast<const char*>(data) + skip, size - skip};
}

ClientHello helloOf(SSL* ssl) {
    ClientHello hello{.serverName = std::string(extension(ssl, TLSEXT_TYPE_server_name, 5))};
    auto list = extension(ssl, TLSEXT_TYPE_application_layer_protocol_negotiation, 2);
    while (!list.empty() && hello.protocols.size() < limits::offeredProtocols) {
        const auto name = list.substr(1, static_cast<unsigned char>(list.front()));
        if (!name.empty()) hello.protocols.emplace_back(name);
        list.remove_prefix(1 + name.size());
    }
    return hello;
}

} // namespace

SSL_CTX* TlsContexts::towardsGuest() {
    if (server) return server.get();
    auto context = makeContext(TLS_server_method());
    SSL_CTX_set_options(context.get(), SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context.get(), 0);
    // These bytes never leave the machine, and a post-quantum key is large, and slow under emulation.
    check(SSL_CTX_set1_groups_list(context.get(), "X25519:P-256:P-384:P-521:X448"));
    const auto onHello = [](SSL* ssl, int*, void*) {
        auto& session = sessionOf(ssl);
        if (session.hello) return SSL_CLIENT_HELLO_SUCCESS;
        session.hello = helloOf(ssl);
        return SSL_CLIENT_HELLO_RETRY;
    };
    const auto onProtocols = [](SSL* ssl, const unsigned char** name, unsigned char* size, const unsigned char*,
                                unsigned, void*) {
        const auto& chosen = sessionOf(ssl).chosenProtocol;
        *name = reinterpret_cast<const unsigned char*>(chosen.data());
        *size = static_cast<unsigned char>(chosen.size());
        return chosen.empty() ? SSL_TLSEXT_ERR_NOACK : SSL_TLSEXT_ERR_OK;
    };
    SSL_CTX_set_client_hello_cb(context.get(), onHello, nullptr);
    SSL_CTX_set_alpn_select_cb(context.get(), onProtocols, nullptr);
    server = context;
    return server.get();
}

SSL_CTX* TlsContexts::towardsOrigin() {
    if (client) return client.get();
    auto context = makeContext(TLS_client_method());
    loadRoots(context.get(), environment);
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context.get()), X509_V_FLAG_PARTIAL_CHAIN);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, [](int passed, X509_STORE_CTX* store) {
        if (const auto* certificate = X509_STORE_CTX_get_current_cert(store); !passed && certificate) {
            char name[256] = "";
            X509_NAME_oneline(X509_get_issuer_name(certificate), name, sizeof name);
            sessionOf(static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx())))
                .issuer = name;
        }
        return passed;
    });
    SSL_CTX_set_client_cert_cb(context.get(), [](SSL* ssl, X509**, EVP_PKEY**) {
        auto& session = sessionOf(ssl);
        session.certificateRequested = true;
        spdlog::warn("{} asks for a client certificate. For the sandbox to present one, allow the host in a rule "
                     "with `passthrough = true`.",
                     session.originName);
        return 0;
    });
    client = context;
    return client.get();
}

BIO_METHOD* TlsContexts::streamMethod() {
    if (method) return method.get();
    method = own(BIO_meth_new(BIO_TYPE_SOURCE_SINK, "airlock stream"), BIO_meth_free);
    BIO_meth_set_read(method.get(), [](BIO* bio, char* buffer, int size) {
        auto& stream = *static_cast<Stream*>(BIO_get_data(bio));
        const size_t count = stream.buffered().copy(buffer, size);
        stream.consume(count);
        BIO_clear_retry_flags(bio);
        if (count == 0) BIO_set_retry_read(bio);
        return count == 0 ? -1 : static_cast<int>(count);
    });
    BIO_meth_set_write(method.get(), [](BIO* bio, const char* data, int size) {
        static_cast<Stream*>(BIO_get_data(bio))->write({data, static_cast<size_t>(size)});
        return size;
    });
    BIO_meth_set_ctrl(method.get(), [](BIO*, int command, long, void*) -> long { return command == BIO_CTRL_FLUSH; });
    return method.get();
}

TlsSession::TlsSession(TlsContexts& contexts, kj::Own<Stream> below) : contexts(contexts), below(kj::mv(below)) {}

void TlsSession::begin(SSL_CTX* context) {
    ssl = own(SSL_new(context), SSL_free);
    SSL_set_app_data(ssl.get(), this);
    auto* bio = BIO_new(contexts.streamMethod());
    check(bio != nullptr);
    BIO_set_data(bio, below.get());
    BIO_set_init(bio, 1);
    SSL_set_bio(ssl.get(), bio, bio);
}

std::string TlsSession::lastError() {
    auto reason = openssl::takeError();
    if (const long result = SSL_get_verify_result(ssl.get()); result != X509_V_OK) {
        return std::string("its certificate failed verification: ") + X509_verify_cert_error_string(result) +
               " (issuer: " + printable(issuer) +
               "). If the issuer is a private authority that you trust, name its certificate in SSL_CERT_FILE on the "
               "host";
    }
    if (certificateRequested) reason += ". It asked for a client certificate, which needs `passthrough = true`";
    return reason;
}

/// Runs until the handshake is done, or has paused at the ClientHello.
kj::Promise<void> TlsSession::handshake() {
    for (;;) {
        ERR_clear_error();
        const int outcome = SSL_get_error(ssl.get(), SSL_do_handshake(ssl.get()));
        if (outcome == SSL_ERROR_NONE || outcome == SSL_ERROR_WANT_CLIENT_HELLO_CB) co_return;
        if (outcome != SSL_ERROR_WANT_READ) {
            const auto reason = lastError();
            co_await settled(below->flush()); // the alert
            throw Error(reason);
        }
        if (!co_await below->fill()) throw Error("the connection was closed during the handshake");
    }
}

kj::Promise<ClientHello> TlsSession::readHello() {
    begin(contexts.towardsGuest());
    SSL_set_accept_state(ssl.get());
    co_await handshake();
    co_return hello.value();
}

kj::Promise<void> TlsSession::accept(Credentials leaf, std::string protocol) {
    chosenProtocol = std::move(protocol);
    check(SSL_use_cert_and_key(ssl.get(), leaf.certificate.get(), leaf.key.get(), nullptr, 1));
    co_await handshake();
}

kj::Promise<void> TlsSession::connect(std::string host, std::vector<std::string> protocols) {
    originName = host;
    begin(contexts.towardsOrigin());
    SSL_set_connect_state(ssl.get());
    auto* checks = SSL_get0_param(ssl.get());
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (isAddressLiteral(host)) {
        check(X509_VERIFY_PARAM_set1_ip_asc(checks, host.c_str()));
    } else {
        check(X509_VERIFY_PARAM_set1_host(checks, host.data(), host.size()) &&
              SSL_set_tlsext_host_name(ssl.get(), host.c_str()));
    }
    std::string list;
    for (const auto& name : protocols) list += static_cast<char>(name.size()) + name;
    check(SSL_set_alpn_protos(ssl.get(), reinterpret_cast<const unsigned char*>(list.data()), list.size()) == 0);
    co_await handshake();
}

std::string TlsSession::protocol() const {
    const unsigned char* name = nullptr;
    unsigned size = 0;
    SSL_get0_alpn_selected(ssl.get(), &name, &size);
    return {name, name + size};
}

kj::Promise<size_t> TlsSession::receive(char* buffer, size_t size) {
    for (size_t total = 0; readError.empty();) {
        size_t count = 0;
        ERR_clear_error();
        const int outcome = SSL_get_error(ssl.get(), SSL_read_ex(ssl.get(), buffer + total, size - total, &count));
        total += count;
        if (outcome == SSL_ERROR_NONE) {
            if (total == size || below->buffered().empty()) co_return total;
            continue;
        }
        if (outcome != SSL_ERROR_WANT_READ && outcome != SSL_ERROR_ZERO_RETURN) readError = lastError();
        if (total > 0 || outcome == SSL_ERROR_ZERO_RETURN) co_return total;
        // Many peers close without a close_notify. HTTP detects truncation wherever it declares a length.
        if (readError.empty() && !co_await below->fill()) co_return 0;
    }
    throw Error("TLS: " + readError);
}

kj::Promise<void> TlsSession::transmit(std::string_view data) {
    size_t count = 0;
    ERR_clear_error();
    if (!SSL_write_ex(ssl.get(), data.data(), data.size(), &count)) throw Error("TLS: " + lastError());
    return below->flush();
}

kj::Promise<void> TlsSession::finish() {
    SSL_shutdown(ssl.get());
    ERR_clear_error();
    return below->end();
}

} // namespace airlock
