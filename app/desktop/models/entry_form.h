// The form for one named entry of the config, such as a rule, a mount or a variable.
#pragma once

#include "app/desktop/models/form.h"

namespace airlock {

/// With no values, the entry is a new one, and the last part of its key is ignored. `sources` names its files.
FormSpec entryForm(ProjectContext& context, const ConfigEntry& entry, const QString& sources);

} // namespace airlock
