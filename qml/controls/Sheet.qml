// A dialog over the whole window.
import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

Popup {
    id: sheet

    default property alias content: body.content
    property alias buttons: footer.data
    required property string title
    // Why it cannot be accepted as it is.
    property string problem

    signal dismissed

    parent: Overlay.overlay
    anchors.centerIn: parent
    width: 560
    height: Math.min(implicitHeight, (parent?.height ?? 600) - 2 * Theme.margin)
    padding: 0
    modal: true
    focus: true
    closePolicy: Popup.NoAutoClose

    Overlay.modal: Rectangle {
        color: Qt.alpha("black", 0.45)
    }
    background: Card {
        color: Theme.window
        radius: 12
    }
    contentItem: ColumnLayout {
        spacing: 0
        Accessible.role: Accessible.Dialog
        Accessible.name: sheet.title
        Keys.onEscapePressed: sheet.dismissed()

        Heading {
            objectName: "sheetTitle"
            Layout.fillWidth: true
            Layout.margins: Theme.margin
            Layout.bottomMargin: -Theme.gap
            text: sheet.title
            wrapMode: Text.Wrap
            font.pixelSize: 17
        }
        Scroller {
            id: body

            Layout.fillWidth: true
            Layout.fillHeight: true
        }
        Paragraph {
            objectName: "problem"
            Layout.leftMargin: Theme.margin
            Layout.rightMargin: Theme.margin
            Layout.bottomMargin: 12
            visible: text !== ""
            text: sheet.problem
            tone: "bad"
            maximumLineCount: 4
        }
        RowLayout {
            id: footer

            Layout.margins: Theme.margin
            Layout.topMargin: 0
            spacing: Theme.gap
        }
    }
}
