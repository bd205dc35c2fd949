// All text on the screen. It is never read as markup.
import QtQuick

Text {
    property string tone

    textFormat: Text.PlainText
    color: tone === "" ? Theme.text : Theme.tones[tone]
    font.pixelSize: 13
    elide: wrapMode === Text.NoWrap ? Text.ElideRight : Text.ElideNone
    Accessible.role: Accessible.StaticText
    Accessible.name: text
}
