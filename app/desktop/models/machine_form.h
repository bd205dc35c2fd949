// The form for the sandbox's image, CPUs, memory and disk.
#pragma once

#include "app/desktop/models/form.h"

namespace airlock {

/// With `thenStarts`, saving it also starts the sandbox.
void openMachineForm(ProjectContext& context, bool thenStarts = false);

/// An Error if `name` can be no image's. An empty one leaves the choice to the defaults.
void checkImageName(const std::string& name);
/// What makes `name` the image, however the config has written the present one.
std::vector<Change> changesToImage(const std::string& name, Audience audience, const ConfigSources& sources);

} // namespace airlock
