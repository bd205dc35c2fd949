// A form: an entry of the config, the machine's settings, or a file.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Sheet {
    id: sheet

    // Null while no project is shown.
    required property Form form
    readonly property bool isEditable: (form?.saveLabel ?? "") !== ""

    widest: form?.hasAudience ? 640 : 820
    title: form?.title ?? ""
    problem: form?.problem ?? ""
    onDismissed: form.dismiss()
    Keys.onReturnPressed: event => {
        if (event.modifiers & Qt.ControlModifier)
            form.save();
    }

    buttons: [
        AppCheckBox {
            objectName: "forTeam"
            visible: sheet.form?.hasAudience ?? false
            text: "Share with the team"
            enabled: sheet.form?.mayShare ?? false
            checked: sheet.form?.forTeam ?? false
            onToggled: sheet.form.forTeam = checked
        },
        Item {
            Layout.fillWidth: true
        },
        AppButton {
            objectName: "removeEntry"
            visible: sheet.form?.removable ?? false
            text: "Remove"
            dangerous: true
            onClicked: sheet.form.remove()
        },
        AppButton {
            objectName: "closeEntry"
            text: sheet.isEditable ? "Cancel" : "Close"
            onClicked: sheet.form.dismiss()
        },
        AppButton {
            objectName: "saveEntry"
            visible: sheet.isEditable
            text: sheet.form?.saveLabel ?? ""
            primary: true
            onClicked: sheet.form.save()
        }
    ]

    Paragraph {
        visible: text !== ""
        text: sheet.form?.introduction ?? ""
    }
    Repeater {
        model: sheet.form?.fields ?? null

        Field {
            required property int index

            fileHeight: Math.max(sheet.height - sheet.cover - 230, 80)
            onEdited: text => sheet.form.setField(key, text)
            onAccepted: sheet.form.save()
            Component.onCompleted: {
                if (index === 0)
                    sheet.firstField = control;
            }
        }
    }
}
