// One of a project's messages. Its level is said in a word as well as in a colour.
import QtQuick
import QtQuick.Layouts

Strip {
    id: bar

    required property string key
    required property string title
    required property string body
    required property string note
    required tone

    signal acted
    signal dismissed
    // The bar is about to close while it has the focus.
    signal focusLost

    implicitHeight: Math.max(message.implicitHeight + 16, 40)
    Accessible.role: Accessible.AlertMessage
    Accessible.name: title + ": " + body

    RowLayout {
        anchors.fill: parent
        anchors.leftMargin: Theme.margin
        anchors.rightMargin: Theme.gap
        spacing: Theme.gap

        Plain {
            objectName: "noticeLevel"
            text: bar.title
            tone: bar.tone
            weight: Font.DemiBold
        }
        Paragraph {
            id: message

            objectName: "notice"
            text: bar.body
            tone: ""
            lineHeight: 1
            maximumLineCount: 4
            elide: Text.ElideRight
        }
        AppButton {
            objectName: "noticeAction"
            visible: text !== ""
            text: bar.note
            onClicked: {
                if (activeFocus)
                    bar.focusLost();
                bar.acted();
            }
        }
        AppButton {
            objectName: "dismiss"
            text: "Dismiss"
            quiet: true
            onClicked: {
                if (activeFocus)
                    bar.focusLost();
                bar.dismissed();
            }
        }
    }
}
