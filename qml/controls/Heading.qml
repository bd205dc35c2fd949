import QtQuick

Plain {
    font.pixelSize: 15
    font.weight: Font.DemiBold
    Accessible.role: Accessible.Heading
}
