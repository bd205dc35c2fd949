#include "app/desktop/models/question.h"

namespace airlock {

void Question::ask(UserPrompt prompt) {
    prompts.push_back(std::move(prompt));
    if (prompts.size() == 1) Q_EMIT changed();
}

void Question::confirm(UserPrompt prompt, std::function<void()> action) {
    prompt.answer = [action = std::move(action)](const UserPrompt::Reply& reply) {
        if (reply) action();
    };
    ask(std::move(prompt));
}

void Question::declineAll() {
    while (isOpen()) decline();
}

QStringList Question::fields() const {
    QStringList labels;
    for (const auto& label : current().fields) labels << shown(label);
    return labels;
}

bool Question::accepts(const QString& first, const QString& second) const {
    const size_t count = current().fields.size();
    return (count < 1 || !first.isEmpty()) && (count < 2 || !second.isEmpty()) &&
           (!current().mustMatch || first == second);
}

void Question::accept(const QString& first, const QString& second) {
    if (accepts(first, second)) close(std::vector{first.toStdString(), second.toStdString()});
}

void Question::chooseAlternative() {
    const auto action = current().onAlternative;
    decline();
    if (action) action();
}

void Question::close(UserPrompt::Reply reply) {
    if (!isOpen()) return;
    const auto answer = std::move(prompts.front().answer);
    prompts.pop_front();
    Q_EMIT changed();
    answer(std::move(reply));
}

} // namespace airlock
