// The config's named entries, table by table, each with the file that it comes from.
#pragma once

#include "app/desktop/models/context.h"
#include "app/desktop/models/rows.h"
#include "engine/config/edit/editor.h"

namespace airlock {

/// What the pages show of the files. Made off the GUI thread.
struct ConfigSnapshot {
    static ConfigSnapshot of(const ConfigSources& sources);

    Config config;
    std::vector<ConfigEntry> entries;
    std::vector<std::pair<std::string, std::string>> presets;
};

/// Short names for config files: the file name within the project, and a path from "~" within the home directory.
QString describeSources(const std::vector<std::string>& files, const ConfigSources& sources);

class ConfigEntries : public QObject {
    Q_OBJECT
    QML_ELEMENT
    QML_UNCREATABLE("")

public:
    ConfigEntries(ProjectContext& context, QObject* parent);

    void show(const ConfigSnapshot& snapshot);

    /// `table` is the last part of the table's key, such as "rules".
    Q_INVOKABLE airlock::Rows* rowsOf(const QString& table) const { return tables.value(table); }
    /// Opens the entry's form. An empty `name` creates a new entry.
    Q_INVOKABLE void edit(const QString& table, const QString& name);

private:
    QList<Row> describeTable(const std::string& table, const Config& config) const;

    ProjectContext& context;
    std::vector<ConfigEntry> entries;
    QMap<QString, Rows*> tables;
};

} // namespace airlock
