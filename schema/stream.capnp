@0xd3a1f0c47b9e2a11;
# Byte streams over RPC, for stdio and for connections. remote_stream.h implements both ends.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");

const maxWriteBytes :UInt32 = 131072;
# The most that one write may carry.

const windowBytes :UInt32 = 524288;
const windowWrites :UInt32 = 64;
# The most that a sender may have sent and not yet seen return. Cap'n Proto's own `stream` methods
# leave flow control to the sender and hide the backlog from the receiver, so they are not used.

const lazyBytes :UInt32 = 4096;
const lazyWrites :UInt32 = 4;
# While the receiver has consumed less than this, it may delay returning from `write` until it sends data itself or
# `end` arrives. That halves the messages for a request and its response. So a sender must never wait with less than
# this in flight.

interface ByteSink {
  # One direction of a stream. The sender holds the capability for as long as it cares about
  # either direction. Dropping it before `end` is an abort, like a TCP reset.

  write @0 (data :Data) $Cxx.allowCancellation; # cancelling does not undo the write
  # Returns once the receiver has consumed the data. Fails if the receiver is gone, or if the
  # sender went past the window or backlog.h's limit, which also aborts the stream.

  end @1 ();
  # No more data follows. The other direction stays open.

  closed @2 () $Cxx.allowCancellation; # else the call would keep the sink from being dropped
  # Returns once the receiver has gone, so that a sender with nothing to write learns of it too.
  # It may be called once.
}
