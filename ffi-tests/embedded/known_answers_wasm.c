// The known answers inside a WebAssembly module. It imports nothing, so it returns them as text.
#include "../known_answers.h"

static char text[4096];
static size_t length;

static void put(char letter) {
    if (length + 1 < sizeof text) text[length++] = letter;
}

static void put_word(const char *word, char after) {
    while (*word) put(*word++);
    put(after);
}

static void answer(const char *name, const char *part, uint64_t bits) {
    put_word(name, '_'), put_word(part, ' ');
    for (int shift = 60; shift >= 0; shift -= 4) put("0123456789abcdef"[bits >> shift & 15]);
    put('\n');
}

const char *known_answers_text(void) {
    static uint64_t workspace[KNOWN_ANSWERS_WORKSPACE / 8];
    const int32_t status = known_answers(BMC_SIMD_AUTO, workspace, answer);
    if (status < 0) put_word(bmc_code_name(status), '\n');
    return text;
}
