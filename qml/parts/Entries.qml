// The entries of one table of the policy.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: entries

    required property PolicyPage policy
    required property Rows rows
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
            onClicked: entries.policy.edit(entries.table, "")
        }
    }
    Repeater {
        model: entries.rows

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
            onClicked: entries.policy.edit(entries.table, key)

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
                    tone: entry.enabled ? "muted" : "warn"
                    font.pixelSize: 12
                }
                Plain {
                    Layout.columnSpan: 2
                    Layout.fillWidth: true
                    text: entry.body
                    tone: "muted"
                    font.family: Theme.mono
                    font.pixelSize: 12
                }
            }
        }
    }
}
