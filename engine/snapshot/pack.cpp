#include "engine/snapshot/pack.h"

#include "engine/base/error.h"
#include "engine/base/files.h"

#include <QtEndian>
#include <openssl/evp.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <fcntl.h>
#include <ranges>
#include <unistd.h>

namespace airlock::snapshot {
namespace {

constexpr const char* packDraftName = "draft";
constexpr size_t packBufferBytes = 1 << 20;
constexpr size_t idBytes = GIT_OID_SHA1_SIZE;
constexpr size_t fanOutEnd = 8 + size_t{256} * 4;
constexpr uint32_t largeOffsetBit = 0x8000'0000;

template <typename Number>
std::string bigEndian(Number number) {
    std::string bytes(sizeof number, '\0');
    qToBigEndian(number, bytes.data());
    return bytes;
}

class Sha1 {
public:
    Sha1() { EVP_DigestInit(context.get(), EVP_sha1()); }

    Sha1& add(std::string_view bytes) {
        EVP_DigestUpdate(context.get(), bytes.data(), bytes.size());
        return *this;
    }

    std::string result() {
        std::string bytes(idBytes, '\0');
        EVP_DigestFinal(context.get(), reinterpret_cast<unsigned char*>(bytes.data()), nullptr);
        return bytes;
    }

private:
    GitOwned<EVP_MD_CTX, EVP_MD_CTX_free> context{EVP_MD_CTX_new()};
};

/// Version 2 of git's format. `objects` are in the order of their ids.
std::string indexOf(const std::vector<PackedObject>& objects, const std::string& packChecksum) {
    std::string index = "\xfftOc" + bigEndian<uint32_t>(2);
    for (int first = 0; first < 256; ++first) {
        const auto end =
            std::ranges::upper_bound(objects, first, {}, [](const auto& each) { return +each.id.oid.id[0]; });
        index += bigEndian<uint32_t>(end - objects.begin());
    }
    for (const auto& object : objects) index.append(reinterpret_cast<const char*>(&object.id.oid), idBytes);
    for (const auto& object : objects) index += bigEndian(object.checksum);
    std::string large;
    for (const auto& object : objects) {
        index +=
            bigEndian<uint32_t>(object.offset < largeOffsetBit ? object.offset : largeOffsetBit | large.size() / 8);
        if (object.offset >= largeOffsetBit) large += bigEndian(object.offset);
    }
    index += large + packChecksum;
    return index + Sha1().add(index).result();
}

} // namespace

std::vector<PackedObject> readPackIndex(const std::filesystem::path& index) {
    const auto bytes = readFile(index, SIZE_MAX).value_or("");
    const auto at = [&](size_t offset, size_t length) {
        if (offset + length > bytes.size()) throw Error(index.string() + " is damaged");
        return bytes.data() + offset;
    };
    const size_t count = qFromBigEndian<uint32_t>(at(fanOutEnd - 4, 4));
    at(fanOutEnd, count * (idBytes + 8));
    std::vector<PackedObject> objects(count);
    for (size_t number = 0; auto& object : objects) {
        std::memcpy(&object.id.oid, at(fanOutEnd + number * idBytes, idBytes), idBytes);
        object.offset = qFromBigEndian<uint32_t>(at(fanOutEnd + count * (idBytes + 4) + number++ * 4, 4));
        if (object.offset >= largeOffsetBit)
            object.offset = qFromBigEndian<uint64_t>(
                at(fanOutEnd + count * (idBytes + 8) + (object.offset - largeOffsetBit) * 8, 8));
    }
    std::ranges::sort(objects, {}, &PackedObject::offset);
    uint64_t end = file_size(std::filesystem::path(index).replace_extension(".pack")) - idBytes;
    for (auto& object : std::views::reverse(objects)) {
        if (object.offset >= end) throw Error(index.string() + " is damaged");
        object.size = std::exchange(end, object.offset) - object.offset;
    }
    return objects;
}

PackWriter::PackWriter(std::filesystem::path packs)
    : directory(std::move(packs)), file(openFile(directory / packDraftName, O_RDWR | O_CREAT | O_TRUNC)),
      deflater(std::make_unique<z_stream>()), buffer("PACK" + bigEndian<uint32_t>(2) + bigEndian<uint32_t>(0)) {
    if (deflateInit(deflater.get(), level) != Z_OK) throw std::bad_alloc();
}

PackWriter::~PackWriter() {
    deflateEnd(deflater.get());
    unlink((directory / packDraftName).c_str());
}

void PackWriter::add(const ObjectId& id, std::string_view content, bool compresses) {
    const size_t start = buffer.size();
    buffer += static_cast<char>(GIT_OBJECT_BLOB << 4 | (content.size() & 15));
    for (size_t rest = content.size() >> 4; rest != 0; rest >>= 7) {
        buffer.back() = static_cast<char>(buffer.back() | 0x80);
        buffer += static_cast<char>(rest & 0x7f);
    }
    auto& stream = *deflater;
    deflateReset(&stream);
    if (const int wanted = compresses ? 1 : 0; std::exchange(level, wanted) != wanted)
        deflateParams(&stream, level, Z_DEFAULT_STRATEGY);
    const size_t header = buffer.size();
    buffer.resize(header + deflateBound(&stream, content.size()) + content.size() / 1000);
    stream.next_in = reinterpret_cast<const Bytef*>(content.data());
    stream.avail_in = content.size();
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data() + header);
    stream.avail_out = buffer.size() - header;
    if (deflate(&stream, Z_FINISH) != Z_STREAM_END) throw Error("cannot compress a file");
    buffer.resize(buffer.size() - stream.avail_out);
    append(id, start);
}

void PackWriter::copy(const PackedObject& object, int pack) {
    const size_t start = buffer.size();
    buffer.resize(start + object.size);
    if (pread(pack, buffer.data() + start, object.size, static_cast<off_t>(object.offset)) !=
        static_cast<ssize_t>(object.size))
        throwSystemError("cannot read a pack in " + directory.string());
    append(object.id, start);
}

void PackWriter::append(const ObjectId& id, size_t start) {
    const size_t size = buffer.size() - start;
    const auto checksum = crc32_z(0, reinterpret_cast<const Bytef*>(buffer.data() + start), size);
    objects[id] = {id, flushed + start, size, static_cast<uint32_t>(checksum)};
    if (buffer.size() >= packBufferBytes) flush();
}

void PackWriter::flush() {
    writeAll(file, buffer, "to " + directory.string());
    flushed += buffer.size();
    buffer.clear();
}

std::filesystem::path PackWriter::finish() {
    const auto check = [&](bool isDone) {
        if (!isDone) throwSystemError("cannot write to " + directory.string());
    };
    flush();
    check(pwrite(file, bigEndian<uint32_t>(objects.size()).data(), 4, 8) == 4);
    Sha1 sum;
    buffer.resize(packBufferBytes);
    for (uint64_t offset = 0; offset < flushed;) {
        const ssize_t count = pread(file, buffer.data(), buffer.size(), static_cast<off_t>(offset));
        check(count > 0);
        sum.add({buffer.data(), static_cast<size_t>(count)});
        offset += count;
    }
    const auto checksum = buffer = sum.result();
    flush();
    const auto stem = directory / ("pack-" + QByteArray::fromStdString(checksum).toHex().toStdString());
    check(fsync(file) == 0 && rename((directory / packDraftName).c_str(), (stem.string() + ".pack").c_str()) == 0);

    const auto values = std::views::values(objects);
    std::vector<PackedObject> sorted(values.begin(), values.end());
    std::ranges::sort(sorted, {}, &PackedObject::id);
    writeFileAtomically(stem.string() + ".idx", indexOf(sorted, checksum), 0600);
    return stem.string() + ".idx";
}

} // namespace airlock::snapshot
