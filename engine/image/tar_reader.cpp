#include "engine/image/tar_reader.h"

#include "engine/base/text.h"

#include <archive.h>
#include <archive_entry.h>
#include <isa-l/igzip_lib.h>

#include <utility>

namespace airlock {
namespace {

constexpr size_t pieceBytes = 256 << 10;
constexpr std::string_view gzipMark = "\x1f\x8b";

[[noreturn]] void refuse(const std::string& words) {
    throw BadLayer("it is not a complete tar file (" + printable(words) + ")");
}

} // namespace

TarReader::TarReader(const std::function<std::string()>& source)
    : source(source), content(pieceBytes, '\0'), tar(archive_read_new(), archive_read_free) {
    archive_read_support_filter_zstd(tar.get());
    archive_read_support_format_tar(tar.get());
    archive_read_support_format_empty(tar.get());
    // Else a file named ._x would be taken for macOS metadata.
    archive_read_set_format_option(tar.get(), "tar", "mac-ext", nullptr);
    const auto deliver = [](archive*, void* context, const void** data) noexcept -> la_ssize_t {
        auto& self = *static_cast<TarReader*>(context);
        try {
            const auto bytes = self.supply();
            *data = bytes.data();
            return std::ssize(bytes);
        } catch (...) {
            self.failure = std::current_exception();
            return ARCHIVE_FATAL;
        }
    };
    check(archive_read_open(tar.get(), this, nullptr, deliver, nullptr));
}

TarReader::~TarReader() = default;

std::string_view TarReader::supply() {
    if (inflater) return inflateSome();
    piece = source();
    if (std::exchange(hasBegun, true)) return piece;
    if (piece.size() == 1) piece += source();
    if (!piece.starts_with(gzipMark)) return piece;
    inflater = std::make_unique<inflate_state>();
    isal_inflate_init(inflater.get());
    inflater->crc_flag = ISAL_GZIP;
    inflater->next_in = reinterpret_cast<uint8_t*>(piece.data());
    inflater->avail_in = piece.size();
    inflated.resize(pieceBytes);
    return inflateSome();
}

std::string_view TarReader::inflateSome() {
    auto& state = *inflater;
    for (bool starved = false;;) {
        const bool memberEnded = state.block_state == ISAL_BLOCK_FINISH;
        if (state.avail_in == 0 && (starved || memberEnded)) {
            piece = source();
            if (piece.empty() && memberEnded) return {};
            if (piece.empty()) refuse("its gzip stream is truncated");
            state.next_in = reinterpret_cast<uint8_t*>(piece.data());
            state.avail_in = piece.size();
        }
        if (memberEnded) { // another may follow, as in eStargz; anything else is padding
            if (*state.next_in != static_cast<uint8_t>(gzipMark[0])) return {};
            isal_inflate_reset(&state);
            state.crc_flag = ISAL_GZIP;
        }
        state.next_out = reinterpret_cast<uint8_t*>(inflated.data());
        state.avail_out = inflated.size();
        if (isal_inflate(&state) < 0) refuse("its gzip stream is damaged");
        if (const size_t count = inflated.size() - state.avail_out) return {inflated.data(), count};
        if (starved && state.avail_in != 0 && state.block_state != ISAL_BLOCK_FINISH)
            refuse("its gzip stream is damaged");
        starved = true;
    }
}

/// Warnings are ignored: libarchive gives one for each name that is not ASCII.
long TarReader::check(long result) const {
    if (failure) std::rethrow_exception(failure);
    if (result >= 0 || result == ARCHIVE_WARN) return result;
    const char* words = archive_error_string(tar.get());
    refuse(words ? words : "damaged");
}

/// umoci and stacker have written layers that end right after the last file's content, and Docker accepts them.
bool TarReader::endsWithoutPadding() {
    if (unread != 0) return false;
    const int result = archive_read_data_skip(tar.get());
    const char* words = archive_error_string(tar.get());
    if (result == ARCHIVE_FATAL && !failure && words != nullptr &&
        std::string_view(words).starts_with("Truncated input file"))
        return true;
    check(result);
    return false;
}

archive_entry* TarReader::next() {
    archive_entry* header = nullptr;
    if (endsWithoutPadding() || check(archive_read_next_header(tar.get(), &header)) == ARCHIVE_EOF) return nullptr;
    unread = archive_entry_size(header);
    return header;
}

std::string_view TarReader::read() {
    if (unread == 0) return {}; // libarchive would go on to the padding
    const size_t wanted = std::min<uint64_t>(content.size(), unread);
    const long count = std::max(0L, check(archive_read_data(tar.get(), content.data(), wanted)));
    unread -= count;
    return {content.data(), static_cast<size_t>(count)};
}

uint64_t TarReader::unpackedBytes() const {
    return archive_filter_bytes(tar.get(), 0);
}

} // namespace airlock
