#include "app/desktop/models/start_progress.h"

#include "engine/base/text.h"

namespace airlock {

namespace {

/// How much of a step's output is shown. All of it is in the log.
constexpr qsizetype outputLines = 8;
constexpr qsizetype maxOutputColumns = 200;

} // namespace

void noteProgress(Rows& steps, const Event& event) {
    auto rows = steps.all();
    if (const auto* step = std::get_if<StepEvent>(&event); step && !step->title.empty()) {
        for (auto& row : rows) row.on = true;
        rows.append({.key = QString::number(rows.size()), .title = shown(step->title), .share = -1});
    } else if (const auto* notice = std::get_if<NoticeEvent>(&event);
               notice && notice->topic == NoticeEvent::Topic::Output && !rows.isEmpty()) {
        auto lines = rows.back().note.split('\n', Qt::SkipEmptyParts);
        for (const auto& line : QString::fromStdString(notice->text).split('\n')) {
            if (!line.startsWith("==> ")) lines.append(shown(line.left(maxOutputColumns).toStdString()));
        }
        rows.back().note = lines.last(std::min(lines.size(), outputLines)).join('\n');
    } else if (const auto* layer = std::get_if<LayerEvent>(&event)) {
        const auto key = shown(layer->digest);
        const auto name = key.section(':', 1);
        const Row row{
            .key = key,
            .title = layer->digest.starts_with(LayerEvent::toolPrefix) ? name.left(40) : "Layer " + name.left(12),
            .body = shown(formatSize(layer->received) + (layer->total == 0 ? "" : " of " + formatSize(layer->total))),
            .share = layer->total == 0 ? 0 : static_cast<double>(layer->received) / static_cast<double>(layer->total),
            .on = layer->done};
        const auto known = std::ranges::find(rows, key, &Row::key);
        known == rows.end() ? rows.append(row) : void(*known = row);
    }
    steps.set(rows);
}

} // namespace airlock
