// A question, with any fields and choices that it has.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Layouts

Sheet {
    id: sheet

    required property PromptQueue prompts

    title: prompts.title
    problem: prompts.error
    onDismissed: prompts.decline()

    buttons: [
        Item {
            Layout.fillWidth: true
        },
        AppButton {
            objectName: "decline"
            visible: text !== ""
            text: sheet.prompts.declineLabel
            onClicked: sheet.prompts.decline()
        },
        AppButton {
            objectName: "alternative"
            visible: text !== ""
            text: sheet.prompts.alternativeLabel
            onClicked: sheet.prompts.chooseAlternative()
        },
        AppButton {
            objectName: "accept"
            text: sheet.prompts.acceptLabel
            primary: true
            dangerous: sheet.prompts.dangerous
            enabled: sheet.prompts.complete
            onClicked: sheet.prompts.accept()
        }
    ]

    // A key that answered one question must not answer the next.
    Connections {
        function onChanged(): void {
            if (sheet.prompts.open && sheet.enabled)
                sheet.takeFocus();
        }

        target: sheet.prompts
    }
    Paragraph {
        objectName: "questionText"
        visible: text !== ""
        text: sheet.prompts.text
        tone: ""
    }
    Chips {
        visible: rows.count > 0
        rows: sheet.prompts.choices
        onChosen: key => sheet.prompts.choose(key)
    }
    Repeater {
        model: sheet.prompts.fields

        ColumnLayout {
            id: field

            required property int index
            required property string title
            required property bool isOn

            Layout.topMargin: 4
            spacing: 4
            Component.onCompleted: {
                sheet.prompts.setField(index, "");
                if (index === 0)
                    sheet.firstField = input;
            }

            Plain {
                text: field.title
                weight: Font.Medium
            }
            AppTextField {
                id: input

                objectName: "answer " + field.index
                Layout.fillWidth: true
                label: field.title
                echoMode: field.isOn ? TextInput.Password : TextInput.Normal
                onTextEdited: sheet.prompts.setField(field.index, text)
                onAccepted: field.index + 1 < sheet.prompts.fields.count ? nextItemInFocusChain(true).forceActiveFocus(Qt.TabFocusReason) : sheet.prompts.accept()
            }
        }
    }
}
