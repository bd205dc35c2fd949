// A column that scrolls, and that follows the keyboard's focus.
import QtQuick
import QtQuick.Controls.Basic
import QtQuick.Layouts
import QtQuick.Templates as T

Flickable {
    id: view

    default property alias content: column.data
    property int widest: 860
    property int inset: Theme.margin
    property int topInset: inset
    property alias spacing: column.spacing
    // Centred vertically while it is shorter than the view.
    property bool centred
    readonly property Item focused: Window.activeFocusItem

    function reveal(item: Item): void {
        let ancestor = item;
        while (ancestor && ancestor !== column)
            ancestor = ancestor.parent;
        if (!ancestor || item.height > height)
            return;
        const top = item.mapToItem(contentItem, 0, 0).y;
        contentY = Math.max(0, Math.min(top - inset, contentHeight - height, Math.max(contentY, top + item.height + inset - height)));
    }

    implicitHeight: contentHeight
    contentHeight: column.implicitHeight + topInset + inset
    boundsBehavior: Flickable.StopAtBounds
    clip: true
    // Only for Tab. When a dialog hands the focus back, the page stays where it is.
    onFocusedChanged: Qt.callLater(() => {
        const reason = (view?.focused as T.Control)?.focusReason ?? (view?.focused as T.TextField)?.focusReason ?? (view?.focused as T.TextArea)?.focusReason;
        if (reason === Qt.TabFocusReason || reason === Qt.BacktabFocusReason)
            view.reveal(view.focused);
    })
    Keys.onPressed: event => {
        event.accepted = event.key === Qt.Key_PageDown || event.key === Qt.Key_PageUp;
        if (event.accepted)
            contentY = Math.max(0, Math.min(contentY + (event.key === Qt.Key_PageDown ? 0.8 : -0.8) * height, contentHeight - height));
    }

    ScrollBar.vertical: Bar {}

    ColumnLayout {
        id: column

        x: Math.round((view.width - width) / 2)
        y: view.centred ? Math.max(view.inset, Math.round((view.height - implicitHeight) * 0.4)) : view.topInset
        width: Math.min(view.width - 2 * view.inset, view.widest)
        spacing: Theme.gap
    }
}
