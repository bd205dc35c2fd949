#include "app/desktop/models/file_form.h"

#include "app/desktop/models/config_entries.h"
#include "engine/base/error.h"
#include "engine/base/pinned_file.h"
#include "engine/config/config_limits.h"
#include "engine/config/decoding.h"
#include "engine/state/state_directory.h"

namespace airlock {
namespace {

constexpr size_t shownLogBytes = 64 << 10;
constexpr size_t maxLogBytes = 64 << 20;

struct ConfigFile {
    /// Returns the file's new content. Throws a ConfigError if that does not load.
    std::string checked(const FormInput& input) const {
        auto drafted = sources;
        const auto& draft = drafted.drafts[file] =
            input.typed.empty() ? bytes : reencodeConfigText(bytes, input.typed.first().toStdString());
        try {
            checkScripts(loadConfig(drafted));
        } catch (const ConfigError& error) {
            if (error.file.empty() || error.file == file) throw; // an error elsewhere must not block this fix
        }
        return draft;
    }

    void save(const FormInput& input) const {
        const auto draft = checked(input);
        const PinnedFile pinned(weakly_canonical(file));
        if (pinned.read(configLimits::maxFileBytes).value_or("") != bytes)
            throw Error("This file has changed on disk since you opened it. Copy your changes, and open it again.");
        if (draft != bytes) pinned.write(draft);
    }

    ConfigSources sources;
    std::filesystem::path file;
    std::string bytes;
};

} // namespace

void openConfigFile(ProjectContext& context, const std::filesystem::path& file, int line) {
    context.jobs.run([&context, file, line](const std::stop_token&) -> Jobs::Result {
        const ConfigFile opened{context.sources, file, readFile(file, configLimits::maxFileBytes).value_or("")};
        const auto text = QString::fromStdString(decodeConfigText(opened.bytes, file));
        FormSpec form{.title = describeSources({file}, context.sources),
                      .fields = {{"text", "File contents", text, "", "file", static_cast<double>(line)}},
                      .check = [opened](const FormInput& input) { opened.checked(input); }};
        form.save = [&context, opened](const FormInput& input, const std::function<void()>& done,
                                       Jobs::Failure failed) {
            context.jobs.run(
                [=](const std::stop_token&) -> Jobs::Result {
                    opened.save(input);
                    return done;
                },
                std::move(failed));
        };
        form.onSaved = [&context] { context.sandbox ? applyConfig(context) : context.reload(); };
        return [&context, form] { context.form.open(form); };
    });
}

void openLog(ProjectContext& context) {
    context.jobs.run([&context](const std::stop_token&) -> Jobs::Result {
        auto log = readFile(context.layout.state.log(), maxLogBytes).value_or("");
        if (log.size() > shownLogBytes) log.erase(0, log.find('\n', log.size() - shownLogBytes) + 1);
        const FormSpec form{.title = ".airlock/airlock.log",
                            .fields = {{"text", "File contents", log.empty() ? "The log is empty." : shown(log), "",
                                        "log", static_cast<double>(std::ranges::count(log, '\n'))}}};
        return [&context, form] { context.form.open(form); };
    });
}

} // namespace airlock
