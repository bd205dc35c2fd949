// One dialog's question, as a plain value.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace airlock {

struct UserPrompt {
    struct Field {
        std::string label;
        bool isSecret = false;
    };

    struct Reply {
        /// One for each field.
        std::vector<std::string> texts;
        size_t choice = 0;
        bool isAlternative = false;
    };

    std::string title;
    std::string text;
    /// The label of the button that agrees.
    std::string accept;
    /// Accepting discards something.
    bool isDangerous = false;
    /// The user picks one of these. The first is the default.
    std::vector<std::string> choices;
    /// Each must be filled in.
    std::vector<Field> fields;
    /// The labels of the other two buttons. A button with an empty label is hidden.
    std::string alternative;
    std::string decline = "Cancel";
    /// What was wrong with the last answer.
    std::string error;

    /// Optional. Returns an error message for an invalid answer, or an empty string.
    std::function<std::string(const Reply&)> check;
    /// Called once, on the GUI thread. The argument is empty if the user declined.
    std::function<void(std::optional<Reply>)> answer;
};

} // namespace airlock
