#include "engine/tools/program.h"

#include <QtEndian>

#include <algorithm>
#include <optional>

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
    scan(piece);
    position += piece.size();
}

void ProgramScanner::Segment::capture(uint64_t at, std::string_view piece) {
    const auto next = offset + content.size();
    if (next < at || next - at >= piece.size()) return;
    content += piece.substr(next - at, std::min<uint64_t>(size, segmentBytes) - content.size());
}

/// `piece` comes after `head`. So may the program header table, if the program was patched after linking.
void ProgramScanner::scan(std::string_view piece) {
    const auto feed = [&](Segment& segment) {
        segment.capture(0, head);
        segment.capture(position, piece);
    };
    if (segments.empty()) {
        table.offset = numberAt<uint64_t>(head, segmentTableAt);
        table.size = std::min<size_t>(maxSegments, numberAt<uint16_t>(head, segmentCountAt)) * segmentEntryBytes;
        feed(table);
        for (size_t at = 0; table.content.size() == table.size && at < table.size; at += segmentEntryBytes) {
            segments.push_back({.type = numberAt<uint32_t>(table.content, at),
                                .offset = numberAt<uint64_t>(table.content, at + 8),
                                .address = numberAt<uint64_t>(table.content, at + 16),
                                .size = numberAt<uint64_t>(table.content, at + 32)});
        }
    }
    for (auto& segment : segments) {
        if (segment.type == dynamicSegment || segment.type == interpreterSegment) feed(segment);
    }
}

const ProgramScanner::Segment* ProgramScanner::segmentOf(uint32_t type) const {
    const auto found = std::ranges::find(segments, type, &Segment::type);
    return found == segments.end() ? nullptr : &*found;
}

bool ProgramScanner::needsOnlyLibc(const Segment& dynamic) const {
    std::vector<uint64_t> names;
    std::optional<uint64_t> strings;
    for (size_t at = 0; const auto tag = numberAt<uint64_t>(dynamic.content, at); at += dynamicEntryBytes) {
        const auto value = numberAt<uint64_t>(dynamic.content, at + 8);
        if (tag == neededTag) names.push_back(value);
        if (tag != stringTableTag) continue;
        for (const auto& segment : segments) {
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
    scan("");
    const auto* loader = segmentOf(interpreterSegment);
    const auto* dynamic = segmentOf(dynamicSegment);
    if (!loader) return {Program::Kind::Native, "", true};
    return {Program::Kind::Native, loader->content.substr(0, std::min(loader->content.find('\0'), interpreterBytes)),
            dynamic && needsOnlyLibc(*dynamic)};
}

} // namespace airlock
