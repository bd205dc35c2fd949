#include "linux/guard/git_index.h"

// The newer interface would link all of OpenSSL's algorithms into the guard.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <climits>
#include <cstdint>
#include <stdexcept>

namespace airlock::guard {
namespace {

constexpr size_t statBytes = 40;
constexpr size_t sizeAt = 36;
constexpr uint32_t extendedFlag = 0x4000;
constexpr uint32_t stageMask = 0x3000;
constexpr uint32_t skipWorktreeFlag = 0x4000;

struct IndexReader {
    std::string_view rest;

    std::string_view take(size_t size) {
        if (size > rest.size()) throw std::runtime_error("it is damaged");
        const auto taken = rest.substr(0, size);
        rest.remove_prefix(size);
        return taken;
    }

    uint32_t number(size_t size) {
        uint32_t value = 0;
        for (const char byte : take(size)) value = value << 8 | static_cast<unsigned char>(byte);
        return value;
    }

    size_t varint() {
        uint32_t byte = number(1);
        size_t value = byte & 0x7f;
        while ((byte & 0x80) != 0 && value < PATH_MAX) value = (value + 1) << 7 | ((byte = number(1)) & 0x7f);
        return value;
    }
};

std::string bigEndian(uint32_t value, size_t size) {
    std::string bytes;
    while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
    return bytes;
}

std::string checksumOf(const std::string& data, bool usesSha256) {
    unsigned char digest[SHA256_DIGEST_LENGTH];
    if (usesSha256) {
        SHA256_CTX context;
        SHA256_Init(&context);
        SHA256_Update(&context, data.data(), data.size());
        SHA256_Final(digest, &context);
    } else {
        SHA_CTX context;
        SHA1_Init(&context);
        SHA1_Update(&context, data.data(), data.size());
        SHA1_Final(digest, &context);
    }
    return {digest, digest + (usesSha256 ? SHA256_DIGEST_LENGTH : SHA_DIGEST_LENGTH)};
}

size_t paddingAfter(size_t entryBytes) {
    return 8 - entryBytes % 8;
}

} // namespace

std::optional<std::string> withSkipWorktreeBits(std::string_view index, bool usesSha256,
                                                const std::function<bool(const std::string&, bool)>& wanted) {
    const size_t hashBytes = usesSha256 ? SHA256_DIGEST_LENGTH : SHA_DIGEST_LENGTH;
    IndexReader in{index};
    const auto signature = in.take(4);
    const uint32_t version = in.number(4);
    if (signature != "DIRC" || version < 2 || version > 4) throw std::runtime_error("its format is unknown");
    const uint32_t count = in.number(4);

    std::string out(index.substr(0, 12));
    std::string path;
    bool isChanged = false;
    bool isExtended = false;
    for (uint32_t number = 0; number < count; ++number) {
        const size_t inBefore = in.rest.size();
        const size_t outBefore = out.size();
        out += in.take(statBytes + hashBytes);
        const uint32_t flags = in.number(2);
        uint32_t extended = (flags & extendedFlag) != 0 ? in.number(2) : 0;

        const auto storedName = in.rest;
        const size_t dropped = version == 4 ? in.varint() : path.size();
        if (dropped > path.size()) throw std::runtime_error("it is damaged");
        path.resize(path.size() - dropped);
        path += in.take(in.rest.find('\0'));
        if (path.size() > PATH_MAX) throw std::runtime_error("it has a path that is too long");
        const auto name = storedName.substr(0, storedName.size() - in.rest.size());
        in.take(version == 4 ? 1 : paddingAfter(inBefore - in.rest.size()));

        const bool isSkipped = (extended & skipWorktreeFlag) != 0;
        if ((flags & stageMask) == 0 && wanted(path, isSkipped) != isSkipped) {
            extended ^= skipWorktreeFlag;
            isChanged = true;
            if (isSkipped) out.replace(outBefore + sizeAt, 4, 4, '\0');
        }
        isExtended = isExtended || extended != 0;
        out +=
            extended == 0 ? bigEndian(flags & ~extendedFlag, 2) : bigEndian((flags | extendedFlag) << 16 | extended, 4);
        out += name;
        out.append(version == 4 ? 1 : paddingAfter(out.size() - outBefore), '\0');
    }
    while (in.rest.size() > hashBytes) {
        const auto extension = in.take(4);
        const auto data = in.take(in.number(4));
        if (extension == "link") throw std::runtime_error("it is split. Run `git update-index --no-split-index`");
        // These two contain the entries' offsets, and only speed up reading.
        if (extension != "EOIE" && extension != "IEOT")
            out.append(extension).append(bigEndian(data.size(), 4)).append(data);
    }
    if (!isChanged) return std::nullopt;
    if (version < 4) out.replace(4, 4, bigEndian(isExtended ? 3 : 2, 4));
    return out + checksumOf(out, usesSha256);
}

} // namespace airlock::guard
