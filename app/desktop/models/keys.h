// Qt's keys, as [monitor.keys] names them.
#pragma once

#include "engine/config/monitor_settings.h"

#include <Qt>

namespace airlock {

Key keyOf(int key, Qt::KeyboardModifiers modifiers);

} // namespace airlock
