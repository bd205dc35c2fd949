// The background of a bar, in the colour of its message.
import QtQuick

Rectangle {
    id: strip

    required property string tone

    color: Qt.tint(Theme.window, Qt.alpha(Theme.tones[tone], 0.13))

    // Clicks must not reach the items below.
    MouseArea {
        anchors.fill: parent
    }
    Rule {
        width: strip.width
    }
    Rectangle {
        width: 3
        height: strip.height
        color: Theme.tones[strip.tone]
    }
}
