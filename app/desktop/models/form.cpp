#include "app/desktop/models/form.h"

#include "app/desktop/models/prompt_queue.h"

#include <QRegularExpression>

namespace airlock {

FormSpec::Submit submitChanges(ProjectContext& context, ChangesFor changesFor) {
    return [&context, changesFor = std::move(changesFor)](const FormInput& input, std::function<void()> done,
                                                          Jobs::Failure failed) {
        saveChanges(
            context, [=](const ConfigEditor& editor) { return changesFor(input, editor); }, std::move(done),
            std::move(failed));
    };
}

FormSpec configForm(ProjectContext& context, const ChangesFor& changesFor) {
    const auto check = [sources = context.sources, changesFor](const FormInput& input) {
        const ConfigEditor editor(sources);
        checkScripts(editor.preview(changesFor(input, editor)));
    };
    return {.audience = Audience::Team, .check = check, .save = submitChanges(context, changesFor)};
}

Form::Form(Jobs& jobs, PromptQueue& prompts, QObject* parent) : QObject(parent), jobs(jobs), prompts(prompts) {
    checking.setSingleShot(true);
    checking.setInterval(250);
    checking.callOnTimeout(this, &Form::check);
}

void Form::open(FormSpec next) {
    spec = std::move(next);
    ++generation;
    forTeam = spec.audience == Audience::Team;
    isSaving = false;
    problem.clear();
    typed.clear();
    fields->set({});
    fields->set(spec.fields);
    Q_EMIT changed();
    Q_EMIT opened();
}

void Form::setField(const QString& key, const QString& text) {
    const auto at = std::ranges::find(spec.fields, key, &Row::key) - spec.fields.begin();
    auto rows = fields->all();
    if (at >= rows.size() || rows[at].body == text) return;
    // An unchanged field is not written.
    spec.fields[at].body == text ? void(typed.remove(key)) : void(typed[key] = text);
    rows[at].body = text;
    fields->set(rows);
    checking.start();
}

Jobs::Failure Form::errorHandler() {
    return [this, asked = generation](const std::string& text) {
        if (asked != generation) return;
        // The error is in a draft that the user has not seen, so its line number helps only in a form that shows the
        // file.
        static const QRegularExpression place("^/[^\\n]*?\\.(?:toml|json|ya?ml):(\\d+): ");
        problem = asSentence(shown(text).replace(place, spec.audience ? "" : "Line \\1: ").toStdString());
        Q_EMIT changed();
    };
}

void Form::check() {
    if (!spec.check || isSaving) return;
    jobs.run(
        [check = spec.check, input = input(), showError = errorHandler()](const std::stop_token&) -> Jobs::Result {
            check(input);
            return [showError] { showError(""); };
        },
        errorHandler());
}

void Form::submit(const FormSpec::Submit& action) {
    if (!action || std::exchange(isSaving, true)) return;
    checking.stop();
    const auto done = [this, asked = generation, onSaved = spec.onSaved] {
        if (asked == generation) close();
        if (onSaved) onSaved();
    };
    action(input(), done, [this, showError = errorHandler()](const std::string& text) {
        isSaving = false;
        showError(text);
    });
}

void Form::dismiss() {
    if (!isEdited()) return close();
    prompts.confirm({.title = "Discard your changes?",
                     .text = "They have not been saved.",
                     .accept = "Discard",
                     .isDangerous = true,
                     .decline = "Keep editing"},
                    [this] { close(); });
}

} // namespace airlock
