#include "engine/tools/program.h"

#include <QtEndian>

#include <algorithm>

namespace airlock {
namespace {

/// 64-bit and little-endian. macOS has no <elf.h>.
constexpr std::string_view elfMark = "\177ELF\2\1";
constexpr size_t segmentTableAt = 32;
constexpr size_t segmentCountAt = 56;
constexpr size_t segmentEntryBytes = 56;
constexpr size_t dynamicEntryBytes = 16;
constexpr uint32_t loadSegment = 1;
constexpr uint32_t dynamicSegment = 2;
constexpr uint32_t interpreterSegment = 3;
constexpr uint64_t neededTag = 1;
constexpr uint64_t stringTableTag = 5;

/// The names of a program's libraries are usually within this.
constexpr size_t elfHeadBytes = 1 << 20;
constexpr size_t segmentBytes = 8 << 10;
constexpr size_t maxSegments = 64;
/// As much of a first line as Linux reads.
constexpr size_t interpreterBytes = 256;

/// 0 beyond the end.
template <typename Number>
Number numberAt(std::string_view bytes, uint64_t offset) {
    if (offset > bytes.size() || bytes.size() - offset < sizeof(Number)) return 0;
    return qFromLittleEndian<Number>(&bytes[offset]);
}

bool isPartOfLibc(std::string_view library) {
    constexpr std::string_view parts[] = {"libc.",  "libm.",    "libdl.",     "libpthread.",
                                          "librt.", "libutil.", "libresolv.", "ld-"};
    return std::ranges::any_of(parts, [&](std::string_view part) { return library.starts_with(part); });
}

} // namespace

void ProgramScanner::add(std::string_view piece) {
    const auto fill = [&](size_t size) {
        const auto taken = piece.substr(0, size - std::min(size, head.size()));
        head += taken;
        position += taken.size();
        piece.remove_prefix(taken.size());
    };
    fill(interpreterBytes);
    if (!head.starts_with(elfMark)) return;
    fill(elfHeadBytes);
    if (piece.empty()) return;
    if (!segments) readSegments();
    capture(position, piece);
    position += piece.size();
}

void ProgramScanner::readSegments() {
    segments.emplace();
    const auto table = numberAt<uint64_t>(head, segmentTableAt);
    for (size_t index = 0; index < std::min<size_t>(maxSegments, numberAt<uint16_t>(head, segmentCountAt)); ++index) {
        const auto at = table + index * segmentEntryBytes;
        segments->push_back({.type = numberAt<uint32_t>(head, at),
                             .offset = numberAt<uint64_t>(head, at + 8),
                             .address = numberAt<uint64_t>(head, at + 16),
                             .size = numberAt<uint64_t>(head, at + 32)});
    }
    capture(0, head);
}

void ProgramScanner::capture(uint64_t offset, std::string_view piece) {
    for (auto& segment : *segments) {
        if (segment.type != dynamicSegment && segment.type != interpreterSegment) continue;
        const auto next = segment.offset + segment.content.size();
        if (next < offset || next - offset >= piece.size()) continue;
        segment.content +=
            piece.substr(next - offset, std::min<uint64_t>(segment.size, segmentBytes) - segment.content.size());
    }
}

const ProgramScanner::Segment* ProgramScanner::segmentOf(uint32_t type) const {
    const auto found = std::ranges::find(*segments, type, &Segment::type);
    return found == segments->end() ? nullptr : &*found;
}

bool ProgramScanner::needsOnlyLibc(const Segment& dynamic) const {
    std::vector<uint64_t> names;
    std::optional<uint64_t> strings;
    for (size_t at = 0; const auto tag = numberAt<uint64_t>(dynamic.content, at); at += dynamicEntryBytes) {
        const auto value = numberAt<uint64_t>(dynamic.content, at + 8);
        if (tag == neededTag) names.push_back(value);
        if (tag != stringTableTag) continue;
        for (const auto& segment : *segments) {
            if (segment.type == loadSegment && value >= segment.address && value - segment.address < segment.size)
                strings = value - segment.address + segment.offset;
        }
    }
    return strings && std::ranges::all_of(names, [&](uint64_t name) {
               return *strings + name < head.size() && isPartOfLibc(std::string_view(head).substr(*strings + name));
           });
}

Program ProgramScanner::finish() {
    if (head.starts_with("#!"))
        return {Program::Kind::Script, head.substr(0, head.find_first_of(std::string_view("\r\n\0", 3))).substr(2)};
    if (!head.starts_with(elfMark)) return {};
    if (!segments) readSegments();
    const auto* loader = segmentOf(interpreterSegment);
    const auto* dynamic = segmentOf(dynamicSegment);
    if (!loader) return {Program::Kind::Native, "", true};
    return {Program::Kind::Native, loader->content.substr(0, std::min(loader->content.find('\0'), interpreterBytes)),
            dynamic && needsOnlyLibc(*dynamic)};
}

} // namespace airlock
