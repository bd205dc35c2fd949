#include "engine/snapshot/refs.h"

#include "engine/base/text.h"

#include <algorithm>
#include <ranges>

namespace airlock::snapshot {
namespace {

constexpr int maxSymbolicDepth = 5;
constexpr size_t maxPackedRefsBytes = 256 << 20;

bool isObjectName(std::string_view text) {
    return (text.size() == 40 || text.size() == 64) && text.find_first_not_of("0123456789abcdef") == text.npos;
}

bool isRefName(const std::string& name) {
    int isValid = 0;
    return !name.contains('\0') && git_reference_name_is_valid(&isValid, name.c_str()) == 0 && isValid != 0;
}

/// The ref name in a line of packed-refs. Empty if the line is invalid or names no ref.
std::string packedName(std::string_view line) {
    const size_t space = line.find(' ');
    if (space == line.npos || !isObjectName(line.substr(0, space))) return "";
    const std::string name(line.substr(space + 1));
    return name.starts_with("refs/") && isRefName(name) ? name : "";
}

} // namespace

Refs Refs::of(const Entry& gitDirectory, Trees& trees) {
    Refs refs;
    refs.addLoose("HEAD", trees.content(trees.child(gitDirectory, "HEAD")).value_or(""));
    const auto addLoose = [&](const std::string& name, const Entry& entry) {
        if (entry.is(Entry::Kind::File)) refs.addLoose(name, trees.content(entry).value_or(""));
        return true;
    };
    trees.walk(trees.child(gitDirectory, "refs"), addLoose, "refs");
    const auto packed = trees.child(gitDirectory, "packed-refs");
    if (!packed.is(Entry::Kind::File) || packed.lacksContent() || packed.size > maxPackedRefsBytes) return refs;
    std::string text;
    for (const auto& chunk : trees.objects.chunksOf(packed.id, packed.size)) {
        if (trees.objects.contains(chunk)) text += trees.objects.read(chunk);
    }
    refs.addPacked(text);
    return refs;
}

void Refs::addPacked(std::string_view text) {
    for (const auto range : std::views::split(text, '\n')) {
        const std::string_view line(range);
        if (auto name = packedName(line); !name.empty()) emplace(std::move(name), line.substr(0, line.find(' ')));
    }
}

void Refs::addLoose(const std::string& name, std::string_view text) {
    const auto value = trimmed(text);
    if (isRefName(name) && (isObjectName(value) || (value.starts_with("ref: ") && isRefName(value.substr(5)))))
        (*this)[name] = value;
}

std::string Refs::valueOf(const std::string& name) const {
    const auto found = find(name);
    return found == end() ? "" : found->second;
}

std::optional<ObjectId> Refs::resolve(std::string name) const {
    for (int depth = 0; depth < maxSymbolicDepth; ++depth) {
        const auto value = valueOf(name);
        if (value.size() == size_t{GIT_OID_SHA1_HEXSIZE} && isObjectName(value)) return ObjectId::parse(value);
        if (!value.starts_with("ref: ")) break;
        name = value.substr(5);
    }
    return std::nullopt;
}

std::string packedRefsWithout(std::string_view text, const std::vector<std::string>& names) {
    std::string result;
    bool isLastKept = false;
    for (const auto range : std::views::split(text, '\n')) {
        const std::string_view line(range);
        const auto name = packedName(line);
        const bool isPeeled = isLastKept && line.starts_with('^') && isObjectName(line.substr(1));
        isLastKept = !name.empty() && !std::ranges::contains(names, name);
        if (isLastKept || isPeeled || (result.empty() && line.starts_with("# pack-refs with:")))
            result.append(line) += '\n';
    }
    return result;
}

} // namespace airlock::snapshot
