#include "app/desktop/models/prompt_queue.h"

#include <algorithm>

namespace airlock {

void PromptQueue::ask(UserPrompt prompt) {
    prompts.push_back(std::move(prompt));
    if (prompts.size() == 1) present();
}

void PromptQueue::confirm(UserPrompt prompt, std::function<void()> action) {
    prompt.answer = [action = std::move(action)](const std::optional<UserPrompt::Reply>& given) {
        if (given) action();
    };
    ask(std::move(prompt));
}

void PromptQueue::inform(std::string title, std::string text) {
    confirm({.title = std::move(title), .text = std::move(text), .accept = "OK", .decline = ""}, [] {});
}

void PromptQueue::declineAll() {
    while (isOpen()) decline();
}

void PromptQueue::present() {
    reply = {.texts = std::vector<std::string>(current().fields.size())};
    error = shown(current().error);
    QList<Row> rows;
    for (const auto& [label, isSecret] : current().fields)
        rows.append({.key = QString::number(rows.size()), .title = shown(label), .on = isSecret});
    fields->set({}); // nothing that was typed stays
    fields->set(rows);
    choose("0");
    Q_EMIT changed();
}

bool PromptQueue::isComplete() const {
    return isOpen() && std::ranges::none_of(reply.texts, &std::string::empty);
}

void PromptQueue::setField(int index, const QString& text) {
    if (index < 0 || index >= std::ssize(reply.texts) || reply.texts[index] == text.toStdString()) return;
    reply.texts[index] = text.toStdString();
    error.clear();
    Q_EMIT edited();
}

void PromptQueue::choose(const QString& key) {
    reply.choice = key.toUInt();
    QList<Row> rows;
    for (const auto& label : current().choices)
        rows.append(
            {.key = QString::number(rows.size()), .title = shown(label), .on = QString::number(rows.size()) == key});
    choices->set(rows);
    Q_EMIT edited();
}

void PromptQueue::accept() {
    if (!isComplete()) return;
    error = current().check ? shown(current().check(reply)) : "";
    error.isEmpty() ? close(reply) : Q_EMIT edited();
}

void PromptQueue::close(std::optional<UserPrompt::Reply> answer) {
    if (!isOpen()) return;
    const auto take = std::move(prompts.front().answer);
    prompts.pop_front();
    present();
    take(std::move(answer));
}

} // namespace airlock
