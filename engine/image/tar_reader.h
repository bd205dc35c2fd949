// A tar file as it streams in: plain, gzip or zstd.
#pragma once

#include "engine/base/error.h"
#include "engine/image/erofs.h"

#include <exception>
#include <functional>
#include <memory>

struct inflate_state;

namespace airlock {

/// The layer is not a tar file, or has forbidden content.
class BadLayer : public Error {
public:
    using Error::Error;
};

class TarReader {
public:
    /// `source` returns the next piece, and an empty one at the end; what it throws passes through.
    explicit TarReader(const std::function<std::string()>& source);
    ~TarReader();

    /// Null at the end.
    archive_entry* next();
    /// The next chunk of the current entry; empty at its end.
    std::string_view read();
    /// So far, after decompression.
    uint64_t unpackedBytes() const;

private:
    std::string_view supply();
    std::string_view inflateSome();
    long check(long result) const;
    bool endsWithoutPadding();

    ByteLocale locale;
    const std::function<std::string()>& source;
    std::string piece;
    std::string content;
    std::string inflated;
    bool hasBegun = false;
    /// The bytes of the current entry that read() has yet to return. Negative before the first entry.
    int64_t unread = -1;
    /// For gzip, which ISA-L inflates several times as fast as libarchive's zlib does.
    std::unique_ptr<inflate_state> inflater;
    std::exception_ptr failure;
    std::unique_ptr<archive, int (*)(archive*)> tar;
};

} // namespace airlock
