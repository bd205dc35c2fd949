// airlock's own output: messages and progress on stderr, results on stdout. All text is made safe for a terminal.
#pragma once

#include "engine/events/events.h"

#include <chrono>
#include <set>
#include <string_view>
#include <vector>

namespace airlock {

struct Environment;

class Console final : public EventSink {
public:
    /// When `quiet`, only errors are printed.
    Console(const Environment& environment, bool quiet);
    ~Console() override { clearProgress(); }

    void publish(const Event& event) override;

    void say(std::string_view text);
    void warn(std::string_view text);
    /// `label` is a word such as "Error".
    void error(std::string_view label, std::string_view text);

    /// Queues notices while the guest is using the screen, and prints them afterwards.
    void holdBack(bool hold);
    /// Advances the spinners of the daemons that are stopping.
    void tick();

    /// Takes the current step and the progress bars off the screen.
    void clearProgress();

private:
    void print(std::string_view colour, std::string_view label, std::string_view text);
    void update(const LayerEvent& layer);
    void update(const RefusalEvent& refusal);
    void update(const DaemonEvent& daemon);
    void drawProgress();

    bool quiet;
    /// stderr is a terminal that can redraw lines.
    bool live;
    bool coloured;
    std::string step;
    /// The downloads in progress.
    std::vector<LayerEvent> layers;
    std::vector<std::string> stoppingDaemons;
    size_t ticks = 0;
    std::optional<std::vector<Event>> heldBack;
    std::set<std::string> refusalsShown;
    size_t noticesLost = 0;
    size_t linesDrawn = 0;
    std::chrono::steady_clock::time_point lastDrawn;
};

/// Writes a command's result to stdout, made safe for a terminal.
void printResult(std::string_view text);
/// Like printResult(), with the columns aligned.
void printTable(std::vector<std::vector<std::string>> rows);
/// Writes JSON to stdout, with C1 control characters escaped. Returns the exit code, 0.
int printJson(std::string_view text);

} // namespace airlock
