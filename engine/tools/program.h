// Detects what a file needs in order to run, from its streamed content.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct Program {
    enum class Kind : uint8_t { Other, Script, Native };
    Kind kind = Kind::Other;
    /// A script's first line without "#!", or the loader of a native program. Empty for a static one.
    std::string interpreter;
    /// A native program is known to need no shared library but the C library.
    bool needsOnlyLibc = false;

    bool usesMusl() const { return kind == Kind::Native && interpreter.contains("ld-musl"); }
};

/// Keeps a bounded part of the file, whatever its size and whatever it claims.
class ProgramScanner {
public:
    void add(std::string_view piece);
    Program finish();

private:
    struct Segment {
        uint32_t type = 0;
        uint64_t offset = 0;
        uint64_t address = 0;
        uint64_t size = 0;
        std::string content;

        /// Appends the bytes that continue `content`, from a chunk at file offset `at`.
        void capture(uint64_t at, std::string_view piece);
    };

    void scan(std::string_view piece);
    const Segment* segmentOf(uint32_t type) const;
    bool needsOnlyLibc(const Segment& dynamic) const;

    uint64_t position = 0;
    std::string head;
    Segment table;
    std::vector<Segment> segments;
};

} // namespace airlock
