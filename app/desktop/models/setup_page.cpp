#include "app/desktop/models/setup_page.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/machine_form.h"
#include "app/desktop/models/prompt_queue.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/image/store.h"
#include "engine/sandbox/plan/image_choice.h"
#include "engine/state/project_record.h"

namespace airlock {
namespace {

constexpr size_t namedHosts = 6;

using Names = std::vector<std::string>;

QList<Row> toggleRows(const Names& all, const Names& chosen) {
    QList<Row> rows;
    for (const auto& name : all)
        rows.append(
            {.key = QString::fromStdString(name), .title = shown(name), .on = std::ranges::contains(chosen, name)});
    return rows;
}

void toggle(Names& names, const QString& name) {
    if (std::erase(names, name.toStdString()) == 0) names.push_back(name.toStdString());
}

std::string languageOf(const std::string& manifest) {
    const std::map<std::string, const char*> languages{
        {"Cargo.toml", "Rust"},       {"package.json", "Node.js"},   {"go.mod", "Go"},
        {"Gemfile", "Ruby"},          {"pom.xml", "Java"},           {"build.gradle", "Java"},
        {"build.gradle.kts", "Java"}, {"CMakeLists.txt", "C or C++"}};
    return languages.contains(manifest) ? languages.at(manifest) : "Python";
}

std::string sentenceOnHosts(const Config& config) {
    if (config.network.policy == PolicyMode::DenyAlways) return "The sandbox can reach no host.";
    if (config.network.policy != PolicyMode::DenyByDefault) return "The sandbox can reach any host on the internet.";
    Names all;
    const auto add = [&](const std::vector<Pattern>& patterns) {
        for (const auto& pattern : patterns) {
            const auto host =
                pattern.text.ends_with(":443") ? pattern.text.substr(0, pattern.text.size() - 4) : pattern.text;
            if (!std::ranges::contains(all, host)) all.push_back(host);
        }
    };
    if (config.agent) add(config.agent->allow);
    for (const auto& rule : config.network.rules) {
        if (!config.agent || !rule.name.starts_with(config.agent->ruleName())) add(rule.allow);
    }
    if (all.empty()) return "The sandbox asks you before it reaches any host.";
    const auto more = all.size() > namedHosts ? " and " + counted(all.size() - namedHosts, "more host") : "";
    all.resize(std::min(all.size(), namedHosts));
    return "The sandbox can reach " + join(all) + more + ". For any other host, it asks you first.";
}

} // namespace

QList<Row> modeRows(PolicyMode chosen, const Enforcement& bounds) {
    const char* meanings[] = {"Every host is allowed, and rules are ignored.",
                              "Every host is allowed, unless a rule denies it.", "Only hosts that a rule or you allow.",
                              "No host is allowed."};
    QList<Row> rows;
    for (const auto mode : policyModes) {
        rows.append({.key = shown(nameOf(mode)),
                     .title = shown(titleOf(mode)),
                     .body = meanings[strictnessOf(mode)],
                     .note = bounds.permits(mode) ? "" : "Locked by " + shown(bounds.owner),
                     .on = mode == chosen});
    }
    return rows;
}

void SetupPage::propose(Proposal found, const Config& inherited) {
    found.agent.clear(); // the agent that is chosen here needs no preset
    proposal = detected = std::move(found);
    isCustomized = false;
    bounds = inherited.managed;
    usualImage = shown(inherited.vm.image ? inherited.vm.image->name : defaultImageName);
    if (proposal.devContainer && !proposal.devContainer->dockerfile.empty()) usualImage = "Built from the Dockerfile";
    setAgent(agent);
}

void SetupPage::setAgent(AgentChoice chosen) {
    agent = std::move(chosen);
    if (!isCustomized) {
        proposal.image = detected.image;
        proposal.presets = detected.presets;
        if (!agent.name.empty()) proposal.adaptToAgent(agent.image, context.sources.project);
    }
    refresh();
}

void SetupPage::refresh() {
    presets->set(toggleRows(packagePresets(), proposal.presets));
    QList<Row> tools;
    for (const auto& [name, label] : toolPacks())
        tools.append({.key = shown(name),
                      .title = shown(label),
                      .on = std::ranges::contains(proposal.packs, name, &ProposedPack::name)});
    packs->set(tools);
    masks->set(toggleRows(detected.masks, proposal.masks));
    caches->set(toggleRows(detected.caches, proposal.caches));
    modes->set(modeRows(proposal.mode, bounds));
    problem.clear();
    describeHosts();
    Q_EMIT changed();
}

void SetupPage::describeHosts() {
    auto drafted = context.sources;
    drafted.drafts[drafted.project / "airlock.toml"] = proposal.toml();
    if (!agent.name.empty()) drafted.agent = agent.name;
    context.jobs.run(
        [this, drafted](const std::stop_token&) -> Jobs::Result {
            return [this, text = shown(sentenceOnHosts(loadConfig(drafted)))] {
                hosts = text;
                Q_EMIT changed();
            };
        },
        [](const std::string&) {}); // accept() says what is wrong
}

void SetupPage::setImage(const QString& name) {
    proposal.image = name.trimmed().toStdString();
    isCustomized = true;
    refresh();
}

QString SetupPage::detection() const {
    Names found;
    for (const auto& [file, preset] : packagePresetsSuggestedIn(context.sources.project))
        found.push_back(languageOf(file) + " from " + file);
    if (proposal.devContainer) return shown("Detected a dev container.");
    return found.empty() ? "No language was detected. You can enter any Docker or OCI image."
                         : shown("Detected " + join(found) + ".");
}

QString SetupPage::containerNotice() const {
    auto container = proposal;
    container.packs.clear(); // they have a section of their own
    return shown(join(container.environmentNotices(), " "));
}

void SetupPage::togglePreset(const QString& name) {
    toggle(proposal.presets, name);
    isCustomized = true;
    refresh();
}

void SetupPage::togglePack(const QString& key) {
    const auto name = key.toStdString();
    if (std::erase_if(proposal.packs, [&](const ProposedPack& pack) { return pack.name == name; }) == 0) {
        const auto found = std::ranges::find(detected.packs, name, &ProposedPack::name);
        proposal.packs.push_back(found == detected.packs.end() ? ProposedPack{name} : *found);
    }
    // The built-in image has no package manager.
    if (!proposal.packs.empty() &&
        (proposal.image.empty() ? usualImage.toStdString() : proposal.image) == builtinImageName) {
        proposal.image = "debian:13";
        if (!std::ranges::contains(proposal.presets, "debian")) proposal.presets.emplace_back("debian");
    }
    isCustomized = true;
    refresh();
}

void SetupPage::toggleMask(const QString& file) {
    toggle(proposal.masks, file);
    refresh();
}

void SetupPage::toggleCache(const QString& directory) {
    toggle(proposal.caches, directory);
    refresh();
}

void SetupPage::chooseMode(const QString& name) {
    proposal.mode = parsePolicyMode(name.toStdString()).value_or(proposal.mode);
    refresh();
}

void SetupPage::accept() {
    if (!isWithin(realPath(context.sources.home), context.sources.project)) return write();
    context.prompts.confirm({"Share your whole home folder?",
                             "The sandbox could read and change everything in it. A project's own folder is safer.",
                             "Share it", true},
                            [this] { write(); });
}

void SetupPage::write() {
    const auto job = [this, proposal = proposal, offered = detected.masks](const std::stop_token&) -> Jobs::Result {
        checkImageName(proposal.image);
        proposal.write(context.sources);
        // Record the declined masks, or the start would ask about them again.
        const ProjectRecord record(context.sources.home, context.sources.project);
        for (const auto& file : offered) {
            if (std::ranges::contains(proposal.masks, file)) continue;
            record.create();
            record.declineMask(file);
        }
        return [this] { Q_EMIT written(); };
    };
    context.jobs.run(job, [this](const std::string& text) {
        problem = asSentence(text);
        Q_EMIT changed();
    });
}

} // namespace airlock
