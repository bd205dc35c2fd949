// What all buttons share. A click leaves the keyboard where it is.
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
