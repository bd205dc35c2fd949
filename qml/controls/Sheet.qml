// A dialog that dims what is behind it.
import QtQuick
import QtQuick.Layouts

FocusScope {
    id: sheet

    default property alias content: body.content
    property alias buttons: footer.data
    required property string title
    // The error that keeps the dialog from being accepted.
    property string problem
    property int widest: 560
    // How much of its bottom is hidden by bars.
    property int cover
    // If unset, no control has the focus at first, so that a key meant for the terminal cannot accept the dialog.
    property Item firstField

    signal dismissed

    function takeFocus(): void {
        (firstField ?? heading).forceActiveFocus();
    }

    Accessible.role: Accessible.Dialog
    Accessible.name: title
    Keys.onEscapePressed: dismissed()

    Rectangle {
        anchors.fill: parent
        color: Qt.alpha("black", 0.45)
    }
    Card {
        anchors.centerIn: parent
        anchors.verticalCenterOffset: -Math.round(sheet.cover / 2)
        width: Math.min(sheet.widest, sheet.width - 2 * Theme.margin)
        height: Math.min(column.implicitHeight, sheet.height - sheet.cover - 2 * Theme.gap)
        color: Theme.window
        radius: 12

        ColumnLayout {
            id: column

            anchors.fill: parent
            spacing: 0

            Heading {
                id: heading

                objectName: "sheetTitle"
                Layout.fillWidth: true
                Layout.margins: Theme.margin
                Layout.bottomMargin: 0
                text: sheet.title
                wrapMode: Text.Wrap
                maximumLineCount: 3
                font.pixelSize: 17
            }
            Scroller {
                id: body

                Layout.fillWidth: true
                Layout.fillHeight: true
                topInset: 12
            }
            ErrorText {
                objectName: "problem"
                Layout.leftMargin: Theme.margin
                Layout.rightMargin: Theme.margin
                Layout.bottomMargin: 12
                text: sheet.problem
            }
            RowLayout {
                id: footer

                Layout.margins: Theme.margin
                Layout.topMargin: 0
                spacing: Theme.gap
            }
        }
    }
}
