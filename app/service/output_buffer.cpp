#include "app/service/output_buffer.h"

namespace airlock {
namespace {

constexpr size_t mergedChunkBytes = 16 << 10;
/// The approximate memory use of a chunk, apart from its bytes.
constexpr size_t chunkOverhead = 64;

} // namespace

void OutputBuffer::append(OutputStream stream, std::string_view bytes) {
    if (bytes.empty()) return;
    if (chunks.empty() || chunks.back().stream != stream || chunks.back().bytes.size() >= mergedChunkBytes) {
        chunks.push_back({stream});
        weight += chunkOverhead;
    }
    chunks.back().bytes += bytes;
    for (weight += bytes.size(); weight > maxBytes; chunks.pop_front()) {
        const auto& oldest = chunks.front();
        if (oldest.stream == OutputStream::Terminal) droppedModes.observe(oldest.bytes);
        weight -= oldest.bytes.size() + chunkOverhead;
        isTrimmed = true;
    }
}

std::vector<OutputChunk> OutputBuffer::replay() const {
    std::vector<OutputChunk> all;
    if (auto modes = droppedModes.redo(); !modes.empty()) all.push_back({OutputStream::Terminal, std::move(modes)});
    all.insert(all.end(), chunks.begin(), chunks.end());
    return all;
}

} // namespace airlock
