@0xa58f37e1d26b4c44;
# The control socket, .airlock/sandbox/cli.sock, served by whichever front end runs the sandbox.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");
$Cxx.allowCancellation;

using import "stream.capnp".ByteSink;
using Guest = import "supervisor.capnp";

interface Control {
  exec @0 (spec :Guest.ProcessSpec, outputs :Guest.Outputs) -> (process :Guest.Process, input :ByteSink);
  # As `Supervisor.spawn`. The environment is laid over the sandbox's own, which also sets the user
  # and the hardening.
}
