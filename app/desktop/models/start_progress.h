// The steps of a start, and its downloads.
#pragma once

#include "app/desktop/models/rows.h"
#include "engine/events/events.h"

namespace airlock {

/// A step has a negative `share`, and a download its part. A row that is `on` is done.
void noteProgress(Rows& steps, const Event& event);

} // namespace airlock
