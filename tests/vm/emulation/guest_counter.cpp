// Runs in the guest, and counts until the host has had enough.
#include "tests/vm/emulation/counter.h"

#include <cstdio>

int main() {
    static airlock::test::Counter counter;
    counter.first = counter.mark;
    std::setbuf(stdout, nullptr);
    std::puts("counting");
    for (; !counter.enough; ++counter.guestsShare) ++counter.sum;
    std::puts("done");
    while (std::getchar() != EOF) {
    } // the page must last until the host has read it
}
