// What the tests of the C++ wrappers assert with.
#ifndef CHECKS_HPP
#define CHECKS_HPP

#include <bifurcation.hpp>
#include <cstdio>
#include <cstdlib>

#define CHECK(condition) ((condition) ? void() : fail(__FILE__, __LINE__, #condition))
#define CHECK_REFUSED(code, word, call) CHECK(is_refused(code, word, [&] { call; }))

inline void fail(const char *file, int line, const char *condition) {
    std::fprintf(stderr, "%s:%d: %s\n", file, line, condition);
    std::exit(1);
}

inline bool is_refused(int32_t code, const char *word, const std::function<void()> &call) try {
    call();
    return false;
} catch (const bmc::Error &error) {
    return error.code() == code && std::string(error.what()).find(word) != std::string::npos;
}

// Not a std::exception, so only catch (...) can carry it over.
struct Interruption {};

inline bool is_interrupted(const std::function<void()> &call) try {
    call();
    return false;
} catch (const Interruption &) {
    return true;
}

#endif
