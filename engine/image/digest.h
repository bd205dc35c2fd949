// Content digests as registries write them: "sha256:" or "sha512:", then lower-case hex.
#pragma once

#include <memory>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace airlock {

/// A valid digest is safe in a URL and, through hexOf(), as a file name.
bool isDigest(std::string_view text);
std::string hexOf(std::string_view digest);

class Hasher {
public:
    /// Uses the algorithm of the digest `like`, which for an npm package may also be sha1 or sha384.
    explicit Hasher(std::string_view like);
    void add(std::string_view data);
    /// The digest of all that was added. Call it once.
    std::string finish();

private:
    std::string algorithm;
    std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context;
};

std::string digestOf(std::string_view data, std::string_view like = "sha256:");

} // namespace airlock
