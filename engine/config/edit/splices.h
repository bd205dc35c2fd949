// Ways to rewrite a config's text. Each function offers candidates, best first; applyEdit() takes the
// first that parses to what was meant.
#pragma once

#include "engine/config/document.h"
#include "engine/config/edit/edit.h"

#include <span>

namespace airlock {

/// Normalised text, and the tree that it parses to.
struct ParsedText {
    std::string text;
    ConfigNode root;
    ConfigFormat format;

    std::string replaced(size_t begin, size_t end, std::string_view with) const;
    size_t lineStart(size_t at) const;
    /// Just past the line break.
    size_t nextLine(size_t at) const;
    /// The white space that starts the line.
    std::string indentAt(size_t at) const;
};

using Candidates = std::vector<std::string>;
using Keys = std::span<const std::string>;

/// Null if there is none.
const ConfigNode* findNode(const ConfigNode& root, Keys key);

std::string renderValue(const EditValue& value, ConfigFormat format);
std::string renderKey(const std::string& name, ConfigFormat format);

/// For a key that is not there yet.
Candidates insertKey(const ParsedText& parsed, Keys key, const EditValue& value);
Candidates removeKey(const ParsedText& parsed, Keys key);
Candidates appendItem(const ParsedText& parsed, const ConfigNode& list, const std::string& item);
Candidates removeItem(const ParsedText& parsed, const ConfigNode& list, size_t position);

/// For keys that stand on lines of their own, under [headers].
Candidates insertTomlStatement(const ParsedText& parsed, Keys key, const std::string& value);
Candidates removeTomlStatements(const ParsedText& parsed, Keys key);

} // namespace airlock
