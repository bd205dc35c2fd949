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
    /// It discards something.
    bool isDangerous = false;
    /// One of these is chosen, at first the first.
    std::vector<std::string> choices;
    /// Each must be filled in.
    std::vector<Field> fields;
    /// The labels of the other two buttons. One that is empty is not shown.
    std::string alternative;
    std::string decline = "Cancel";
    /// What was wrong with the last answer.
    std::string error;

    /// What is wrong with an answer, or nothing. It may be empty.
    std::function<std::string(const Reply&)> check;
    /// Called once, on the GUI thread. With nothing if the user declined.
    std::function<void(std::optional<Reply>)> answer;
};

} // namespace airlock
