// Asks about a held connection. It never takes the keyboard by itself.
import QtQuick
import QtQuick.Layouts

Rectangle {
    id: bar

    required property Prompt prompt

    function takeFocus(): void {
        content.forceActiveFocus();
        hint.visible = true;
    }

    objectName: "prompt"
    implicitHeight: content.implicitHeight + 24
    visible: prompt.open
    color: Qt.tint(Theme.window, Qt.alpha(Theme.tones.warn, 0.13))
    Accessible.role: Accessible.AlertMessage
    Accessible.name: prompt.asker + " wants " + prompt.wish
    onVisibleChanged: hint.visible = false

    Rectangle {
        width: 3
        height: parent.height
        color: Theme.tones.warn
    }
    ColumnLayout {
        id: content

        x: Theme.margin
        y: 12
        width: bar.width - 2 * x
        spacing: Theme.gap

        RowLayout {
            spacing: 5

            Plain {
                objectName: "asker"
                Layout.maximumWidth: 180
                text: bar.prompt.asker
                weight: Font.DemiBold
            }
            Plain {
                text: "wants to reach"
            }
            Plain {
                objectName: "destination"
                Layout.fillWidth: true
                text: bar.prompt.destination
                // The end of a name says whose it is.
                elide: Text.ElideLeft
                weight: Font.DemiBold
            }
            Plain {
                objectName: "promptNote"
                text: bar.prompt.note
                tone: "muted"
            }
        }
        Plain {
            objectName: "wish"
            Layout.fillWidth: true
            Layout.topMargin: -4
            text: bar.prompt.wish
            tone: "muted"
            font.family: Theme.mono
            font.pixelSize: 12
        }
        Scroller {
            Layout.fillWidth: true
            Layout.maximumHeight: 150
            visible: bar.prompt.expanded
            inset: 0
            widest: width

            Facts {
                rows: bar.prompt.details
            }
        }
        RowLayout {
            enabled: bar.prompt.armed
            spacing: Theme.gap
            // Else a key would answer the next entry.
            onEnabledChanged: children.forEach(button => button.focus = false)

            AppButton {
                objectName: "allowOnce"
                text: "Allow once"
                primary: true
                onClicked: bar.prompt.answerOnce(true)
            }
            AppButton {
                objectName: "allowMenu"
                text: "Allow"
                hasMenu: true
                onClicked: bar.prompt.showMenu(true, below())
            }
            AppButton {
                objectName: "denyOnce"
                text: "Deny"
                onClicked: bar.prompt.answerOnce(false)
            }
            AppButton {
                text: "Block"
                hasMenu: true
                onClicked: bar.prompt.showMenu(false, below())
            }
            AppButton {
                objectName: "promptDetails"
                text: bar.prompt.expanded ? "Hide details" : "Details"
                quiet: true
                onClicked: bar.prompt.toggleDetails()
            }
            Plain {
                id: hint

                Layout.fillWidth: true
                visible: false
                text: "Tab chooses, Space answers"
                tone: "muted"
                horizontalAlignment: Text.AlignRight
            }
        }
    }
}
