#include "app/cli/console.h"

#include "app/dashboard/wording.h"
#include "app/terminal/terminal.h"
#include "engine/base/files.h"
#include "engine/base/text.h"
#include "engine/host/environment.h"

#include <algorithm>
#include <cstdio>
#include <format>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

constexpr std::chrono::milliseconds redrawInterval{80};
constexpr size_t barWidth = 24;
constexpr size_t maxHeldNotices = 100;
constexpr size_t maxRefusalsShown = 25;
constexpr const char* spinner[] = {"⠋", "⠙", "⠹", "⠸", "⠼", "⠴", "⠦", "⠧", "⠇", "⠏"};

void write(const std::string& text) {
    std::fputs(text.c_str(), stderr);
}

std::string shortName(const LayerEvent& layer) {
    return printable(layer.digest.substr(layer.digest.find(':') + 1, 12));
}

std::string barOf(const LayerEvent& layer) {
    const size_t filled = layer.total == 0 ? 0 : std::min<size_t>(barWidth, layer.received * barWidth / layer.total);
    return "  " + shortName(layer) + " [" + std::string(filled, '#') + std::string(barWidth - filled, '-') + "] " +
           formatSize(layer.received) + " / " + formatSize(layer.total);
}

} // namespace

Console::Console(const Environment& environment, bool quiet)
    : quiet(quiet), live(isatty(STDERR_FILENO) != 0 && environment.get("TERM") != "dumb"),
      coloured(live && environment.get("NO_COLOR").value_or("").empty()) {}

void Console::publish(const Event& event) {
    if (quiet) return;
    if (const auto* notice = std::get_if<NoticeEvent>(&event)) {
        if (!heldBack) return notice->level == NoticeEvent::Level::Warning ? warn(notice->text) : say(notice->text);
        heldBack->size() < maxHeldNotices ? heldBack->push_back(event) : void(++noticesLost);
    } else if (const auto* refusal = std::get_if<RefusalEvent>(&event)) {
        update(*refusal);
    } else if (const auto* next = std::get_if<StepEvent>(&event)) {
        step = next->title;
        drawProgress();
    } else if (const auto* layer = std::get_if<LayerEvent>(&event)) {
        update(*layer);
    } else if (const auto* daemon = std::get_if<DaemonEvent>(&event)) {
        update(*daemon);
    }
}

void Console::holdBack(bool hold) {
    const auto held = std::exchange(heldBack, std::nullopt);
    for (const auto& event : held.value_or(std::vector<Event>())) publish(event);
    if (noticesLost > 0) warn(counted(std::exchange(noticesLost, 0), "later notice") + " could not be shown.");
    if (hold) heldBack.emplace();
}

void Console::update(const RefusalEvent& refusal) {
    if (refusalsShown.size() > maxRefusalsShown || !refusalsShown.insert(refusal.path + refusal.reason).second) return;
    const bool isLast = refusalsShown.size() > maxRefusalsShown;
    publish(NoticeEvent{NoticeEvent::Level::Warning,
                        isLast ? "airlock refused more changes to files. See `airlock logs`." : sentenceFor(refusal)});
}

void Console::update(const DaemonEvent& daemon) {
    const bool hasFailed = daemon.state == DaemonEvent::State::Failed;
    const auto isStop = [&](const Event& held) {
        const auto* earlier = std::get_if<DaemonEvent>(&held);
        return earlier && earlier->name == daemon.name;
    };
    // The stop may begin while the command's last output is still being written.
    if (heldBack && (daemon.state == DaemonEvent::State::Stopping || std::ranges::any_of(*heldBack, isStop))) {
        heldBack->emplace_back(daemon);
    } else if (daemon.state == DaemonEvent::State::Stopping) {
        step.clear();
        stoppingDaemons.push_back(daemon.name);
    } else if (std::erase(stoppingDaemons, daemon.name) > 0) {
        say((hasFailed ? "  ✗ daemon " : "  ✓ daemon ") + daemon.name + ": " + stateOf(daemon));
    } else if (hasFailed) {
        publish(NoticeEvent{NoticeEvent::Level::Warning, "the daemon " + daemon.name + " " + stateOf(daemon) +
                                                             ". See /airlock/daemons/" + daemon.name +
                                                             "/stderr.log in the sandbox."});
    }
}

void Console::tick() {
    ++ticks;
    if (!stoppingDaemons.empty()) drawProgress();
}

void Console::update(const LayerEvent& layer) {
    const auto known = std::ranges::find(layers, layer.digest, &LayerEvent::digest);
    if (layer.done) {
        if (known != layers.end()) layers.erase(known);
        say((layer.digest.starts_with(LayerEvent::toolPrefix) ? "Downloaded " : "Pulled layer ") + shortName(layer) +
            " (" + formatSize(layer.total) + ")");
    } else if (known == layers.end()) {
        layers.push_back(layer);
    } else {
        *known = layer;
        if (std::chrono::steady_clock::now() - lastDrawn < redrawInterval) return;
    }
    drawProgress();
}

void Console::say(std::string_view text) {
    if (!quiet) print("", "", text);
}

void Console::warn(std::string_view text) {
    if (!quiet) print("33", "Warning", text);
}

void Console::error(std::string_view label, std::string_view text) {
    print("31", label, text);
}

void Console::print(std::string_view colour, std::string_view label, std::string_view text) {
    clearProgress();
    std::string line;
    if (!label.empty()) line = std::string(label) + ":";
    if (!label.empty() && coloured) line = "\x1b[1;" + std::string(colour) + "m" + line + "\x1b[0m";
    write(line + (label.empty() ? "" : " ") + printableLines(text) + "\n");
}

void Console::drawProgress() {
    if (!live) return;
    clearProgress();
    // A line that wrapped could not be erased by counting lines.
    const size_t width = terminalSize(STDERR_FILENO).columns - 1;
    std::string screen = step.empty() ? "" : printable(step + "...").substr(0, width) + "\n";
    for (const auto& name : stoppingDaemons) {
        screen += ("  " + std::string(spinner[ticks % std::size(spinner)]) + " daemon " + name + ": stopping")
                      .substr(0, width) +
                  "\n";
    }
    for (const auto& layer : layers) screen += barOf(layer).substr(0, width) + "\n";
    write(screen);
    linesDrawn = std::ranges::count(screen, '\n');
    lastDrawn = std::chrono::steady_clock::now();
}

void Console::clearProgress() {
    if (linesDrawn > 0) write("\r\x1b[" + std::to_string(linesDrawn) + "A\x1b[J");
    linesDrawn = 0;
}

void printResult(std::string_view text) {
    writeAll(STDOUT_FILENO, printableLines(text), "to stdout");
}

void printTable(std::vector<std::vector<std::string>> rows) {
    std::vector<size_t> widths(rows.front().size());
    for (auto& row : rows) {
        for (size_t column = 0; column < row.size(); ++column)
            widths[column] = std::max(widths[column], (row[column] = printable(row[column])).size());
    }
    for (auto& row : rows) {
        for (size_t column = 0; column + 1 < row.size(); ++column) row[column].resize(widths[column], ' ');
        printResult(join(row, "  ") + "\n");
    }
}

int printJson(std::string_view text) {
    std::string escaped; // JSON allows unescaped C1 controls, and some terminals obey them
    for (size_t at = 0; at < text.size(); ++at) {
        const bool isControl =
            text[at] == '\xc2' && at + 1 < text.size() && static_cast<unsigned char>(text[at + 1]) < 0xa0;
        isControl ? escaped += std::format("\\u{:04x}", static_cast<unsigned char>(text[++at])) : escaped += text[at];
    }
    writeAll(STDOUT_FILENO, escaped, "to stdout");
    return 0;
}

} // namespace airlock
