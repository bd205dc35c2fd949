// One field of an entry's form.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

ColumnLayout {
    id: field

    required property string key
    required property string title
    required property string body
    required property string note
    // Its kind: "line", "list", "pairs", "lua" or "switch".
    required property string tone

    signal edited(string text)

    spacing: 4

    Plain {
        visible: field.tone !== "switch"
        text: field.title
        weight: Font.Medium
    }
    AppTextField {
        objectName: "field " + field.key
        Layout.fillWidth: true
        visible: field.tone === "line"
        label: field.title
        text: field.body
        placeholderText: field.note
        onTextEdited: field.edited(text)
    }
    AppTextArea {
        id: lines

        objectName: "field " + field.key
        Layout.fillWidth: true
        Layout.preferredHeight: Math.max(field.tone === "lua" ? 150 : 52, Math.min(implicitHeight, 220))
        visible: ["list", "pairs", "lua"].includes(field.tone)
        label: field.title
        text: field.body
        hint: field.note
        onTextChanged: {
            if (editor.activeFocus)
                field.edited(text);
        }
    }
    Loader {
        active: field.tone === "lua"
        visible: false

        sourceComponent: LuaColours {
            textEdit: lines.editor
        }
    }
    AppCheckBox {
        objectName: "field " + field.key
        Layout.fillWidth: true
        visible: field.tone === "switch"
        text: field.title
        checked: field.body === "true"
        onToggled: field.edited(checked ? "true" : "false")
    }
}
