@0xe7c2b58d1f3a9c22;
# The network channel. It carries every connection, and nothing else.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");
$Cxx.allowCancellation;

using import "stream.capnp".ByteSink;

interface GuestNetwork {
  # The guest's bootstrap capability on this channel.

  start @0 (host :HostNetwork, setup :NetworkSetup);
  # Brings up loopback, the TUN device, DNS and the forwards. Called once, after `Supervisor.boot`,
  # so paths resolve inside the container. Everything is bound when it returns.

  connect @1 (port :UInt16, replies :ByteSink) -> (requests :ByteSink);
  # A host-to-guest forward: connects to the guest's loopback. Fails if nothing listens there.

  forwardPorts @2 (ports :List(UInt16));
  # Replaces `NetworkSetup.forwardedPorts`.

  listeners @3 (afterChange :Bool) -> (listeners :List(Listener));
  # The TCP ports on which the guest's programs listen. With `afterChange`, it waits until they differ from the result
  # of the last such call.
}

struct Listener {
  port @0 :UInt16;
  address @1 :Text;
  process @2 :ProcessHint;
}

struct NetworkSetup {
  dnsRangeBase @0 :UInt32;
  dnsRangePrefix @1 :UInt8;
  # The IPv4 range from which DNS hands out an address per name. The base is a number, so
  # 198.18.0.0 is 0xc6120000.

  forwardedPorts @2 :List(UInt16);
  # Ports on the guest's loopback that are forwarded to the host.

  forwardedSockets @3 :List(Text);
  # Absolute paths of Unix sockets in the container that are forwarded to the host.
}

interface HostNetwork {
  # The guest's only way out. The host checks every field.

  connect @0 (destination :Destination, process :ProcessHint, replies :ByteSink) -> (result :ConnectResult);
  # The guest leaves its client's handshake waiting until this returns.
}

struct Destination {
  union {
    remote :group {
      host @0 :Text; # The name that the client looked up, or else the address that it dialled.
      port @1 :UInt16;
    }
    forwardedPort @2 :UInt16; # One of `NetworkSetup.forwardedPorts`.
    forwardedSocket @3 :Text; # One of `NetworkSetup.forwardedSockets`.
  }
}

struct ProcessHint {
  # The process that opened a connection, as the guest reports it. It is only displayed, and never affects policy.
  pid @0 :UInt32; # 0 if unknown.
  name @1 :Text;
  commandLine @2 :Text; # Truncated, with spaces between the arguments.
}

struct ConnectResult {
  union {
    requests @0 :ByteSink;
    # The connection is open. A denied one may open too, so that HTTP can be answered with a 403.

    refused @1 :Text;
    # The reason for the refusal. The client's handshake is answered with a reset.
  }
}
