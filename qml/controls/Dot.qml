import QtQuick

Rectangle {
    required property string tone

    implicitWidth: 8
    implicitHeight: 8
    radius: 4
    color: Theme.tones[tone] ?? Theme.muted
}
