// Asks about a waiting connection of any project. It never takes the focus by itself.
import QtQuick
import QtQuick.Layouts

FocusScope {
    id: bar

    required property ApprovalInbox inbox
    readonly property bool isArmed: inbox.armed

    // The bar no longer needs the focus.
    signal finished
    signal listRequested

    // The focus starts here, one Tab before the first answer button.
    function takeFocus(): void {
        start.forceActiveFocus();
    }

    objectName: "prompt"
    implicitHeight: content.implicitHeight + 24
    Accessible.role: Accessible.AlertMessage
    Accessible.name: inbox.asker + " in " + inbox.project + " wants to reach " + inbox.destination
    Keys.onEscapePressed: finished()
    // Otherwise a repeated key would answer the next request too.
    onIsArmedChanged: {
        if (!isArmed && activeFocus)
            takeFocus();
    }
    onVisibleChanged: {
        if (!visible && activeFocus)
            finished();
    }

    Strip {
        anchors.fill: parent
        tone: "warn"
    }
    ColumnLayout {
        id: content

        x: Theme.margin
        y: 12
        width: bar.width - 2 * x
        spacing: 4

        RowLayout {
            spacing: 5

            Plain {
                objectName: "asker"
                Layout.maximumWidth: 130
                text: bar.inbox.asker
                weight: Font.DemiBold
            }
            Plain {
                objectName: "askingProject"
                Layout.maximumWidth: 130
                text: "in " + bar.inbox.project
            }
            Plain {
                text: "wants to reach"
            }
            Plain {
                objectName: "destination"
                Layout.fillWidth: true
                text: bar.inbox.destination
                // The end of a host name identifies its owner, so keep that visible.
                elide: Text.ElideLeft
                weight: Font.DemiBold
            }
            Plain {
                objectName: "promptNote"
                text: bar.inbox.note
                tone: "muted"
            }
        }
        Code {
            objectName: "request"
            text: bar.inbox.request
        }
        Code {
            objectName: "commandLine"
            visible: bar.inbox.command !== ""
            text: "$ " + bar.inbox.command
        }
        Scroller {
            Layout.fillWidth: true
            Layout.maximumHeight: 150
            visible: bar.inbox.expanded
            inset: 0
            widest: width

            Facts {
                rows: bar.inbox.details
            }
        }
        Item {
            id: start
        }
        RowLayout {
            opacity: bar.isArmed ? 1 : 0.45
            spacing: 6

            AppButton {
                objectName: "allowOnce"
                text: "Allow once"
                primary: true
                onClicked: bar.inbox.answerOnce(true)
            }
            AppButton {
                objectName: "allowMenu"
                text: "Allow"
                hasMenu: true
                onClicked: bar.inbox.showMenu(true, below())
            }
            AppButton {
                objectName: "denyOnce"
                text: "Deny once"
                onClicked: bar.inbox.answerOnce(false)
            }
            AppButton {
                objectName: "denyMenu"
                text: "Deny"
                hasMenu: true
                onClicked: bar.inbox.showMenu(false, below())
            }
            AppButton {
                objectName: "promptDetails"
                text: bar.inbox.expanded ? "Hide details" : "Details"
                quiet: true
                onClicked: bar.inbox.toggleDetails()
            }
            AppButton {
                objectName: "showAll"
                visible: bar.inbox.count > 1
                text: "Show all"
                quiet: true
                onClicked: bar.listRequested()
            }
            Item {
                Layout.fillWidth: true
            }
        }
    }
    Plain {
        anchors.right: content.right
        anchors.bottom: content.bottom
        anchors.bottomMargin: 7
        visible: bar.width > 820
        text: bar.activeFocus ? "Tab chooses, Space answers" : "Ctrl+Shift+A"
        tone: "muted"
        font.pixelSize: 12
    }
}
