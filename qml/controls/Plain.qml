// All text on the screen. It is never read as markup.
import QtQuick

Text {
    property string tone
    property int weight: Font.Normal

    textFormat: Text.PlainText
    color: tone === "" ? Theme.text : Theme.tones[tone]
    font.pixelSize: 13
    font.weight: weight
    // Loaded from a file, a variable font has only its regular style.
    font.variableAxes: ({
            wght: weight
        })
    elide: wrapMode === Text.NoWrap ? Text.ElideRight : Text.ElideNone
    Accessible.role: Accessible.StaticText
    Accessible.name: text
}
