#include "app/desktop/models/keys.h"

namespace airlock {

Key keyOf(int key, Qt::KeyboardModifiers modifiers) {
    const std::map<int, const char*> names{
        {Qt::Key_Return, "enter"},     {Qt::Key_Enter, "enter"}, {Qt::Key_Escape, "esc"},
        {Qt::Key_Tab, "tab"},          {Qt::Key_Backtab, "tab"}, {Qt::Key_Backspace, "backspace"},
        {Qt::Key_Delete, "delete"},    {Qt::Key_Space, "space"}, {Qt::Key_Up, "up"},
        {Qt::Key_Down, "down"},        {Qt::Key_Left, "left"},   {Qt::Key_Right, "right"},
        {Qt::Key_Home, "home"},        {Qt::Key_End, "end"},     {Qt::Key_PageUp, "pageup"},
        {Qt::Key_PageDown, "pagedown"}};
    const bool isCharacter = key > ' ' && key <= '~';
    const auto name = isCharacter                               ? std::string(1, static_cast<char>(std::tolower(key)))
                      : key >= Qt::Key_F1 && key <= Qt::Key_F12 ? "f" + std::to_string(key - Qt::Key_F1 + 1)
                      : names.contains(key)                     ? names.at(key)
                                                                : "";
    return {name, modifiers.testFlag(Qt::ControlModifier), modifiers.testFlag(Qt::AltModifier),
            !isCharacter && modifiers.testFlag(Qt::ShiftModifier), modifiers.testFlag(Qt::MetaModifier)};
}

} // namespace airlock
