// The form for the sandbox's image, CPUs, memory and disk.
#pragma once

#include "app/desktop/models/form.h"

namespace airlock {

/// With `thenStarts`, saving it also starts the sandbox.
void openMachineForm(ProjectContext& context, bool thenStarts = false);

/// Throws an Error if `name` is not a valid image name. An empty name selects the default.
void checkImageName(const std::string& name);
/// The changes that set the image to `name`, whether the config has it as a string or as a table.
std::vector<Change> changesToImage(const std::string& name, Audience audience, const ConfigSources& sources);

} // namespace airlock
