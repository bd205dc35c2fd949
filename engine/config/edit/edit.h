// One change to a config file, made in its text so that comments and layout stay.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <variant>
#include <vector>

namespace airlock {

using KeyPath = std::vector<std::string>;
using EditValue = std::variant<std::string, bool, int64_t, std::vector<std::string>>;

struct Edit {
    enum class Kind {
        Set,
        /// Adds the text `value` to a list, which is made if need be, unless it is there.
        Append,
        /// Takes the text `value` out of a list.
        RemoveItem,
        /// Takes the key out, with all below it.
        Remove,
    };
    Kind kind = Kind::Set;
    KeyPath key;
    EditValue value;
};

/// The file's bytes after the edit, in the same encoding and with the same line endings. The result
/// has been parsed, and differs from the original in nothing but the edit. Where that is
/// impossible, as behind a YAML alias, it is a ConfigError. The name of `file` gives the format.
std::string applyEdit(std::string_view bytes, const std::filesystem::path& file, const Edit& edit);

/// Makes the edit in one of the user's own files, which need not exist and may be a symlink. Its directory must exist.
void editUserFile(const std::filesystem::path& file, const Edit& edit);

} // namespace airlock
