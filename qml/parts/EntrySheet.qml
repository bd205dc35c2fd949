// The form for one entry of the policy.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Sheet {
    id: sheet

    required property EntryForm form

    width: 640
    title: form.title
    problem: form.problem
    visible: form.open
    onOpened: contentItem.nextItemInFocusChain(true).forceActiveFocus()
    onDismissed: form.close()

    buttons: [
        AppCheckBox {
            objectName: "forTeam"
            Layout.fillWidth: true
            text: "Share with the team"
            enabled: sheet.form.mayShare
            checked: sheet.form.forTeam
            onToggled: sheet.form.forTeam = checked
        },
        AppButton {
            objectName: "removeEntry"
            visible: !sheet.form.isNew
            text: "Remove"
            dangerous: true
            onClicked: sheet.form.remove()
        },
        AppButton {
            objectName: "closeEntry"
            text: "Cancel"
            onClicked: sheet.form.close()
        },
        AppButton {
            objectName: "saveEntry"
            text: "Save"
            primary: true
            onClicked: sheet.form.save()
        }
    ]

    Paragraph {
        visible: text !== ""
        text: sheet.form.origin
    }
    Repeater {
        model: sheet.form.fields

        Field {
            onEdited: text => sheet.form.setField(key, text)
        }
    }
}
