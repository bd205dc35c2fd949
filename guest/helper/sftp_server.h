// Serves SFTP with the rights of this process. OpenSSH's server would need its libraries and a user entry in the image.
#pragma once

namespace airlock::guest {

/// Runs until the input ends. Throws on a malformed packet.
void serveSftp(int input, int output);

} // namespace airlock::guest
