import QtQuick

Plain {
    font.pixelSize: 15
    weight: Font.DemiBold
    Accessible.role: Accessible.Heading
}
