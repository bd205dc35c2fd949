#include "engine/lua/interpreter.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/lua/limits.h"

#include <cstdlib>
#include <cstring>
#include <ctime>
#include <utility>

namespace airlock::lua {
namespace {

/// Few, since one instruction can copy or compare a whole body.
constexpr int instructionsPerCheck = 20;
constexpr int levelsSearchedForLine = 8;

std::chrono::nanoseconds processorTime() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

/// "script:3: ", as Lua's own messages begin.
std::string position(lua_State* state) {
    lua_Debug frame;
    for (int level = 0; level < levelsSearchedForLine && lua_getstack(state, level, &frame) != 0; ++level) {
        lua_getinfo(state, "l", &frame);
        if (frame.currentline > 0) return "script:" + std::to_string(frame.currentline) + ": ";
    }
    return "";
}

} // namespace

Interpreter::Interpreter(kj::WaitScope& scope, kj::Timer& timer, std::chrono::seconds timeLimit, size_t memoryLimit,
                         size_t& sharedMemory)
    : scope(&scope), timer(&timer), timeLimit(timeLimit), memoryLimit(memoryLimit), sharedMemory(sharedMemory) {}

Interpreter::~Interpreter() {
    for (Block* block = blocks.next; block != &blocks;) std::free(std::exchange(block, block->next));
    sharedMemory -= memory;
}

std::optional<std::string> Interpreter::run(lua_CFunction main, void* subject) {
    runSubject = subject;
    startClock();
    if (_setjmp(exit) == 0) enter(main);
    if (cancelled) throw kj::CanceledException();
    return std::move(failure);
}

void Interpreter::enter(lua_CFunction main) {
    lua_State* state = lua_newstate(allocate, this);
    if (state != nullptr) {
        *static_cast<Interpreter**>(lua_getextraspace(state)) = this;
        // Coroutines inherit the hook. The call hook catches loops in C that call only C functions.
        lua_sethook(state, hook, LUA_MASKCOUNT | LUA_MASKCALL, instructionsPerCheck);
        lua_pushcfunction(state, main);
        if (lua_pcall(state, 0, 0, 0) != LUA_OK) {
            failure = lua_type(state, -1) == LUA_TSTRING
                          ? std::string(checkText(state, -1))
                          : std::string("the script raised a ") + luaL_typename(state, -1) + " as its error";
        }
    }
    if (refused != 0) failure = memoryReason();
}

void Interpreter::hook(lua_State* state, lua_Debug* event) {
    auto& self = of(state);
    // A call counts too: each new coroutine starts its own count, and could end before its first hook.
    self.instructions += event->event == LUA_HOOKCOUNT ? instructionsPerCheck : 1;
    self.checkLimits(state);
}

void Interpreter::checkLimits(lua_State* state) {
    stepsUnchecked = 0;
    if (refused != 0) {
        fail(state, memoryReason());
    } else if (instructions > luaLimits::scriptInstructions) {
        fail(state, "exceeded the limit of " + std::to_string(luaLimits::scriptInstructions) + " instructions");
    } else if (std::chrono::steady_clock::now() >= sliceEnd || timeUsed > timeLimit) {
        // A timer fires only after the event loop has looked for input, which a plain yield does not ensure.
        try {
            if (timer) {
                wait(timer->afterDelay(0 * kj::SECONDS));
            } else {
                stopClock();
                startClock();
            }
        } catch (...) {
            cancelled = true;
        }
        if (timeUsed > timeLimit) {
            fail(state, "exceeded the time limit of " + std::to_string(timeLimit.count()) + " s");
        }
    }
    if (failure || cancelled) halt();
}

int Interpreter::guard(lua_State* state, lua_CFunction function) {
    bool catchable = false;
    try {
        return function(state);
    } catch (const Error& error) {
        scratch = position(state) + error.what();
        catchable = true;
    } catch (const Halt& halted) {
        if (halted.reason) fail(state, *halted.reason);
    } catch (const kj::CanceledException&) {
        cancelled = true;
    } catch (const kj::Exception& error) {
        fail(state, describe(error));
    } catch (const std::exception& error) {
        fail(state, error.what());
    }
    if (!catchable) halt();
    pushText(state, scratch);
    return lua_error(state);
}

void Interpreter::fail(lua_State* state, std::string_view reason) {
    failure = position(state).append(reason);
}

void Interpreter::halt() {
    _longjmp(exit, 1);
}

void Interpreter::startClock() {
    clockAtStart = processorTime();
    sliceEnd = std::chrono::steady_clock::now() + luaLimits::scriptSlice;
}

void Interpreter::stopClock() {
    timeUsed += processorTime() - clockAtStart;
}

std::string Interpreter::memoryReason() const {
    if (refused > memoryLimit - memory || sharedMemory == memory) {
        return "exceeded the memory limit of " + formatSize(memoryLimit);
    }
    return "exceeded the memory limit of " + formatSize(memoryLimit * luaLimits::scriptsAtFullMemory) +
           " for all running scripts";
}

bool Interpreter::account(size_t oldSize, size_t size) {
    if (size > oldSize) {
        const size_t sharedLimit = memoryLimit * luaLimits::scriptsAtFullMemory;
        if (size - oldSize > std::min(memoryLimit - memory, sharedLimit - sharedMemory)) {
            refused = size;
            return false;
        }
        if (size == refused) refused = 0;
    }
    memory += size - oldSize;
    sharedMemory += size - oldSize;
    return true;
}

void Interpreter::charge(size_t bytes) {
    if (!account(0, bytes)) throw Halt{memoryReason()};
}

void* Interpreter::allocate(void* self, void* old, size_t oldSize, size_t size) {
    auto& interpreter = *static_cast<Interpreter*>(self);
    if (old == nullptr) oldSize = 0; // Lua passes the type of the new object there
    if (!interpreter.account(oldSize, size)) return nullptr;
    void* fresh = interpreter.resize(old, oldSize, size);
    if (fresh == nullptr && size > 0) interpreter.account(size, oldSize);
    return fresh;
}

void* Interpreter::resize(void* old, size_t oldSize, size_t size) {
    const bool wasOnHeap =
        old != nullptr && reinterpret_cast<uintptr_t>(old) - reinterpret_cast<uintptr_t>(arena) >= sizeof arena;
    Block* oldBlock = wasOnHeap ? static_cast<Block*>(old) - 1 : nullptr;
    if (size == 0) {
        if (!wasOnHeap) return nullptr;
        oldBlock->previous->next = oldBlock->next;
        oldBlock->next->previous = oldBlock->previous;
        std::free(oldBlock);
        return nullptr;
    }

    void* fresh = nullptr;
    if (!wasOnHeap && size <= sizeof arena - arenaUsed) {
        fresh = arena + arenaUsed;
        arenaUsed += (size + alignof(Block) - 1) / alignof(Block) * alignof(Block);
    } else {
        auto* block = static_cast<Block*>(std::realloc(oldBlock, sizeof(Block) + size));
        if (block == nullptr) return nullptr;
        if (!wasOnHeap) *block = {&blocks, blocks.next};
        block->previous->next = block;
        block->next->previous = block;
        fresh = block + 1;
    }
    if (old != nullptr && !wasOnHeap) std::memcpy(fresh, old, std::min(oldSize, size));
    return fresh;
}

} // namespace airlock::lua
