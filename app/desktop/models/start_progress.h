// The steps of a start, and its downloads.
#pragma once

#include "app/desktop/models/rows.h"
#include "engine/events/events.h"

namespace airlock {

/// `share` is negative for a step, and the fraction received for a download. A row that is `on` is done.
void noteProgress(Rows& steps, const Event& event);

} // namespace airlock
