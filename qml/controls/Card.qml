import QtQuick

Rectangle {
    color: Theme.surface
    border.color: Theme.line
    radius: Theme.radius
}
