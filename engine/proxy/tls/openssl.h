// Ownership and errors for OpenSSL's objects. Only the files of this directory include it.
#pragma once

#include "engine/base/error.h"

#include <openssl/err.h>
#include <openssl/x509.h>

#include <memory>
#include <string>

namespace airlock::openssl {

/// The reason for the oldest queued error. Empties the queue.
inline std::string takeError() {
    const char* reason = ERR_reason_error_string(ERR_get_error());
    ERR_clear_error();
    return reason ? reason : "unknown error";
}

inline void check(bool succeeded) {
    if (!succeeded) throw Error("OpenSSL failed: " + takeError());
}

template <typename Object>
std::shared_ptr<Object> own(Object* object, void (*release)(Object*)) {
    check(object != nullptr);
    return {object, release};
}

} // namespace airlock::openssl
