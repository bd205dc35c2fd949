// The encrypted vault's cryptography: Argon2id, version 0x13, and ChaCha20-Poly1305.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

inline constexpr size_t vaultSaltBytes = 16;
inline constexpr size_t vaultNonceBytes = 12;

struct KeyDerivation {
    std::string salt;
    uint32_t memoryKiB = 19456;
    uint32_t passes = 2;
    uint32_t lanes = 1;

    bool operator==(const KeyDerivation&) const = default;
};

std::string randomBytes(size_t count);

/// 32 bytes.
std::string deriveKey(std::string_view passphrase, KeyDerivation derivation);

/// The ciphertext, then the 16-byte tag.
std::string seal(std::string_view plain, std::string_view key, std::string_view nonce);

/// Nullopt if the key is wrong or the bytes were changed.
std::optional<std::string> unseal(std::string_view sealed, std::string_view key, std::string_view nonce);

} // namespace airlock
