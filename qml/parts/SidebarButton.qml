// A row of the sidebar. Collapsed, it shows only its glyph.
import QtQuick
import QtQuick.Layouts

Pressable {
    id: button

    required property string glyph
    required property bool collapsed
    property bool isOn
    property string status
    // The colour of the glyph and the status.
    property string tone: "muted"
    property int badge

    implicitHeight: status === "" || collapsed ? 34 : 46
    horizontalPadding: 6
    Accessible.name: text + (status === "" ? "" : ", " + status) + (badge > 0 ? ", " + badge + " waiting" : "")
    Accessible.selected: isOn
    Keys.onDownPressed: nextItemInFocusChain(true).forceActiveFocus(Qt.TabFocusReason)
    Keys.onUpPressed: nextItemInFocusChain(false).forceActiveFocus(Qt.BacktabFocusReason)

    background: Rectangle {
        radius: 6
        color: Qt.alpha(Theme.text, button.isOn ? 0.1 : button.hovered ? 0.05 : 0)
        border.width: button.activeFocus ? 2 : 0
        border.color: Theme.accent
    }
    contentItem: RowLayout {
        spacing: 6

        Plain {
            Layout.preferredWidth: 20
            text: button.collapsed && button.badge > 0 ? Math.min(button.badge, 99) : button.glyph
            tone: button.badge > 0 ? "warn" : button.tone
            weight: button.collapsed ? Font.Bold : Font.Normal
            horizontalAlignment: Text.AlignHCenter
            Accessible.ignored: true
        }
        Column {
            Layout.fillWidth: true
            visible: !button.collapsed

            Plain {
                width: parent.width
                text: button.text
                Accessible.ignored: true
            }
            Plain {
                objectName: "status of " + button.text
                width: parent.width
                visible: text !== ""
                text: button.status
                tone: button.tone === "faint" ? "muted" : button.tone
                font.pixelSize: 11
                Accessible.ignored: true
            }
        }
        Plain {
            visible: button.badge > 0 && !button.collapsed
            text: button.badge
            tone: "warn"
            weight: Font.DemiBold
            Accessible.ignored: true
        }
    }
}
