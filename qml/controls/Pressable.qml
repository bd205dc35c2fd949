// The base of all buttons. A click does not move the keyboard focus.
import QtQuick
import QtQuick.Controls.Basic

AbstractButton {
    // Where its menu opens, in the scene.
    function below(): point {
        return mapToItem(null, 0, height + 2);
    }

    focusPolicy: Qt.TabFocus
    hoverEnabled: true
    opacity: enabled ? 1 : 0.45
    Accessible.name: text
    Keys.onReturnPressed: click()
    Keys.onEnterPressed: click()
}
