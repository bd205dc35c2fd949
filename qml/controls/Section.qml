// A heading, with room at its right for buttons.
import QtQuick
import QtQuick.Layouts

RowLayout {
    id: section

    required property string title
    property string hint

    Layout.topMargin: y > 0 ? 14 : 0
    spacing: Theme.gap

    Heading {
        text: section.title
    }
    Plain {
        Layout.fillWidth: true
        Layout.leftMargin: 4
        text: section.hint
        tone: "muted"
    }
}
