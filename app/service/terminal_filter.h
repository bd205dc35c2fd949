// Takes out of a program's terminal output what must happen only once: questions to the terminal, bells,
// notifications and writes to the clipboard. Shown again to a terminal that attaches, a question would make it type.
//
// It only finds where each sequence ends. The service emulates no terminal, so that no output can crash it.
#pragma once

#include "app/terminal/sequence_scanner.h"

#include <string>
#include <string_view>
#include <vector>

namespace airlock {

class TerminalFilter {
public:
    struct Result {
        /// With whole sequences only.
        std::string kept;
        /// What a plain terminal would answer to the questions without which programs hang.
        std::string replies;
        /// The program has asked for the user's attention.
        bool isAlert = false;
        /// In their order: each operating system command without its frame, and an empty text for each alert.
        std::vector<std::string> reports;
    };

    /// Output in pieces of any size.
    Result filter(std::string_view output);
    /// The start of a sequence that has not ended yet.
    const std::string& unfinished() const { return scanner.unfinished(); }

private:
    SequenceScanner scanner;
};

} // namespace airlock
