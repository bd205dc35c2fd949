// Labels with their values. A row that is on is a heading.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: facts

    required property Rows rows
    property int labelWidth: 130

    spacing: 4

    Repeater {
        model: facts.rows

        RowLayout {
            id: row

            required property int index
            required property string title
            required property string body
            required property bool isOn

            Layout.topMargin: isOn && index > 0 ? 12 : 0
            spacing: 12

            Plain {
                Layout.alignment: Qt.AlignTop
                Layout.fillWidth: row.isOn
                Layout.preferredWidth: facts.labelWidth
                visible: text !== ""
                text: row.title
                tone: row.isOn ? "" : "muted"
                weight: row.isOn ? Font.DemiBold : Font.Normal
            }
            TextEdit {
                Layout.fillWidth: true
                visible: !row.isOn
                text: row.body
                textFormat: TextEdit.PlainText
                wrapMode: TextEdit.Wrap
                readOnly: true
                color: Theme.text
                selectionColor: Theme.accent
                selectedTextColor: Theme.overAccent
                font.pixelSize: 13
                Accessible.name: row.title
            }
        }
    }
}
