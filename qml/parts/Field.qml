// One field of a form.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: field

    required property string key
    required property string title
    required property string body
    required property string note
    // Its kind: "line", "list", "pairs", "lua", "switch", "file" or "log".
    required property string tone
    // For a file or a log, the line to start at.
    required property real share
    required property int fileHeight
    readonly property bool isFile: tone === "file" || tone === "log"
    readonly property Item control: tone === "line" ? line : tone === "switch" ? box : lines.editor

    signal edited(string text)
    signal accepted

    spacing: 4

    Plain {
        visible: field.tone !== "switch" && !field.isFile
        text: field.title
        weight: Font.Medium
    }
    AppTextField {
        id: line

        objectName: "field " + field.key
        Layout.fillWidth: true
        visible: field.tone === "line"
        label: field.title
        text: field.body
        placeholderText: field.note
        onTextEdited: field.edited(text)
        onAccepted: field.accepted()
    }
    AppTextArea {
        id: lines

        objectName: "field " + field.key
        Layout.fillWidth: true
        Layout.preferredHeight: field.isFile ? field.fileHeight : Math.max(field.tone === "lua" ? 150 : 52, Math.min(implicitHeight, 220))
        visible: field.tone !== "line" && field.tone !== "switch"
        readOnly: field.tone === "log"
        label: field.title
        text: field.body
        hint: field.note
        Component.onCompleted: Qt.callLater(() => lines?.goToLine(field.share))
        onTextChanged: {
            if (editor.activeFocus)
                field.edited(text);
        }
    }
    Loader {
        active: field.tone === "lua"
        visible: false

        sourceComponent: SyntaxColours {
            language: "Lua"
            textEdit: lines.editor
        }
    }
    AppCheckBox {
        id: box

        objectName: "field " + field.key
        Layout.fillWidth: true
        visible: field.tone === "switch"
        text: field.title
        checked: field.body === "true"
        onToggled: field.edited(checked ? "true" : "false")
    }
}
