// The entries of one table of the config.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: entries

    required property ConfigEntries config
    required property string table
    required property string title
    required property string hint

    Layout.topMargin: 14
    spacing: 6

    Section {
        title: entries.title
        hint: entries.hint

        AppButton {
            objectName: "add " + entries.table
            text: "Add"
            Accessible.name: "Add to " + entries.title
            onClicked: entries.config.edit(entries.table, "")
        }
    }
    Repeater {
        model: entries.config.rowsOf(entries.table)

        Pressable {
            id: entry

            required property string key
            required property string title
            required property string body
            required property string note
            required property string tone
            required property bool isOn

            objectName: "entry " + key
            Layout.fillWidth: true
            implicitHeight: implicitContentHeight + 2 * padding
            padding: 10
            text: title
            enabled: tone !== "locked"
            opacity: 1
            Accessible.description: body
            onClicked: entries.config.edit(entries.table, key)

            background: Card {
                color: entry.hovered ? Theme.raised : Theme.surface
                border.color: entry.activeFocus ? Theme.accent : Theme.line
            }
            contentItem: GridLayout {
                columns: 2
                rowSpacing: 3

                Plain {
                    Layout.fillWidth: true
                    text: entry.title
                    tone: entry.isOn ? "" : "muted"
                    weight: Font.DemiBold
                }
                Plain {
                    Layout.maximumWidth: 300
                    text: entry.note
                    tone: entry.tone === "locked" ? "warn" : "muted"
                    font.pixelSize: 12
                }
                Code {
                    Layout.columnSpan: 2
                    text: entry.body
                }
            }
        }
    }
}
