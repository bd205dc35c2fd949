// Rows of two lines, of which one is selected. A row that is `isOn` has a warning.
pragma ComponentBehavior: Bound

import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts

ListView {
    id: list

    required property Rows rows
    required property int selected

    signal chosen(int row)

    function choose(row: int): void {
        if (row < 0 || row >= count)
            return;
        chosen(row);
        positionViewAtIndex(row, ListView.Contain);
    }

    model: rows
    clip: true
    reuseItems: true
    currentIndex: -1
    activeFocusOnTab: true
    keyNavigationEnabled: false
    boundsBehavior: Flickable.StopAtBounds
    Accessible.role: Accessible.List
    Keys.onDownPressed: choose(selected + 1)
    Keys.onUpPressed: choose(selected - 1)

    ScrollBar.vertical: Bar {}
    delegate: Rectangle {
        id: row

        required property int index
        required property string title
        required property string body
        required property string note
        required property string tone
        required property bool isOn

        objectName: list.objectName + " " + title
        width: list.width
        height: 42
        color: list.selected === index ? Qt.alpha(Theme.accent, list.activeFocus ? 0.22 : 0.1) : "transparent"
        Accessible.role: Accessible.ListItem
        Accessible.name: [title, body, note].join(", ")
        Accessible.selected: list.selected === index

        Dot {
            x: 7
            y: 11
            width: 6
            height: 6
            visible: row.tone !== ""
            tone: row.tone === "" ? "muted" : row.tone
        }
        GridLayout {
            x: Theme.margin
            anchors.verticalCenter: parent.verticalCenter
            width: row.width - x - 12
            columns: 2
            rowSpacing: 1

            Plain {
                Layout.fillWidth: true
                text: row.title
                elide: Text.ElideMiddle
                Accessible.ignored: true
            }
            Plain {
                text: row.note
                tone: "muted"
                font.pixelSize: 11
                Accessible.ignored: true
            }
            Plain {
                Layout.fillWidth: true
                Layout.columnSpan: 2
                text: row.body
                tone: row.isOn ? "warn" : "muted"
                font.pixelSize: 11
                Accessible.ignored: true
            }
        }
        TapHandler {
            onTapped: {
                list.forceActiveFocus();
                list.chosen(row.index);
            }
        }
    }
}
