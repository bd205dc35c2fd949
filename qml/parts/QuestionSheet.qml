import QtQuick
import QtQuick.Layouts

Sheet {
    id: sheet

    required property Question question
    readonly property bool isAcceptable: question.open && question.accepts(first.text, second.text)

    function submit(): void {
        question.accept(first.text, second.text);
    }

    // A key meant for the terminal must not agree to anything.
    function begin(): void {
        first.clear();
        second.clear();
        (question.fields.length > 0 ? first : contentItem).forceActiveFocus();
    }

    title: question.title
    visible: question.open
    onOpened: begin()
    onDismissed: question.decline()

    buttons: [
        Item {
            Layout.fillWidth: true
        },
        AppButton {
            objectName: "decline"
            visible: sheet.question.acceptLabel !== "OK"
            text: "Cancel"
            onClicked: sheet.question.decline()
        },
        AppButton {
            objectName: "alternative"
            visible: sheet.question.alternativeLabel !== ""
            text: sheet.question.alternativeLabel
            onClicked: sheet.question.chooseAlternative()
        },
        AppButton {
            objectName: "accept"
            text: sheet.question.acceptLabel
            primary: true
            dangerous: sheet.question.dangerous
            enabled: sheet.isAcceptable
            onClicked: sheet.submit()
        }
    ]

    Connections {
        function onChanged(): void {
            sheet.begin();
        }

        target: sheet.question
    }
    Paragraph {
        objectName: "questionText"
        text: sheet.question.text
        tone: ""
    }
    AppTextField {
        id: first

        objectName: "firstAnswer"
        Layout.fillWidth: true
        Layout.topMargin: 4
        visible: sheet.question.fields.length > 0
        label: sheet.question.fields[0] ?? ""
        placeholderText: label
        echoMode: sheet.question.firstSecret === 0 ? TextInput.Password : TextInput.Normal
        onAccepted: second.visible ? second.forceActiveFocus() : sheet.submit()
    }
    AppTextField {
        id: second

        Layout.fillWidth: true
        visible: sheet.question.fields.length > 1
        label: sheet.question.fields[1] ?? ""
        placeholderText: label
        echoMode: sheet.question.firstSecret <= 1 ? TextInput.Password : TextInput.Normal
        onAccepted: sheet.submit()
    }
}
