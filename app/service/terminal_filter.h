// Removes from a program's terminal output what must not be replayed: terminal queries, bells, notifications and
// clipboard writes. A terminal that attaches later would answer a replayed query, and the answer would arrive as input.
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
        /// A basic terminal's responses to the queries that programs block on.
        std::string replies;
        /// The program has asked for the user's attention.
        bool isAlert = false;
        /// In order: the payload of each OSC sequence, and an empty string for each alert.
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
