// Sorts the actions of a PLUMED input before PLUMED sees them, since a bias or an output that it has merely read
// already moves the user's files aside. Part of plumed.h, and no interface of its own.
#ifndef BIFURCATION_PLUMED_INPUT_H
#define BIFURCATION_PLUMED_INPUT_H

#include <errno.h>

#include "plumed_kernel.h"

// Names of actions, where * stands for the rest of a name. The Python package has the same lists.
#define BMC_PLUMED_OUTPUTS_ "COMMITTOR DEBUG DUMP* EFFECTIVE_ENERGY_DRIFT FLUSH PRINT* RESTART UPDATE_IF"
#define BMC_PLUMED_BIASES_                                                                                        \
    "ABMD BIASVALUE CALIBER DRR EDS EXTENDED_LAGRANGIAN EXTERNAL FISST FUNNEL LOGMFD LOWER_WALLS LWALLS MAXENT " \
    "METAD METAINFERENCE MOVINGRESTRAINT OPES_* PBMETAD RESTRAINT UPPER_WALLS UWALLS VES_*"
#define BMC_PLUMED_MEMORIES_ \
    "ACCUMULATE ADAPTIVE_PATH AVERAGE COLLECT COLLECT_FRAMES GATHER_REPLICAS HISTOGRAM READ TIME"
#define BMC_PLUMED_OUTSIDERS_ "ENERGY ENSEMBLE EXTRACV LOCALENSEMBLE PLUMED"

#define BMC_PLUMED_BIAS_ADVICE_ "adds a bias that the run would not count: remove it, or make it a force of the engine"
#define BMC_PLUMED_DEEPEST_INCLUDE_ 16

typedef struct {
    // The actions that PLUMED is to read, one after the other. Each is one line with single spaces, and ends in NUL.
    char *actions;
    size_t length;
    // Of those actions, and of the files that they read.
    uint64_t digest;
    bmc_message *failure;
} bmc_plumed_input_;

static inline void bmc_plumed_digest_(uint64_t *digest, const char *bytes, size_t count) {
    for (size_t i = 0; i < count; ++i) *digest = (*digest ^ (unsigned char)bytes[i]) * 0x100000001b3u;
}

// The caller frees it. NULL if the file cannot be read.
static inline char *bmc_plumed_file_text_(const char *path, size_t *length) {
    FILE *file = fopen(path, "rb");
    if (!file) return NULL;
    char *text = NULL;
    *length = 0;
    for (size_t room = 4096;; room *= 2) {
        char *grown = (char *)realloc(text, room + 1);
        if (grown) text = grown, *length += fread(text + *length, 1, room - *length, file);
        if (!grown || ferror(file)) free(text), text = NULL;
        if (!text || *length < room) break;
    }
    const int cause = errno;
    fclose(file);
    errno = cause;
    if (text) text[*length] = 0;
    return text;
}

// Whether the word at `word` is among `names`, in any case.
static inline int bmc_plumed_is_among_(const char *word, const char *names) {
    for (; *names; names += strcspn(names, " "), names += strspn(names, " ")) {
        size_t i = 0;
        while (word[i] && word[i] != ' ' && toupper((unsigned char)word[i]) == names[i]) ++i;
        if (names[i] == '*' || (strchr(" ", names[i]) && strchr(" =", word[i]))) return 1;
    }
    return 0;
}

static inline const char *bmc_plumed_next_word_(const char *word) {
    word += strcspn(word, " ");
    return word + strspn(word, " ");
}

static inline const char *bmc_plumed_action_name_(const char *action) {
    const size_t first = strcspn(action, " ");
    return first > 0 && action[first - 1] == ':' ? bmc_plumed_next_word_(action) : action;
}

// The value of a word KEY=value or KEY={a value}.
static inline void bmc_plumed_value_(const char *word, char *value, size_t room) {
    word += strcspn(word, "= ");
    word += *word == '=';
    const int is_braced = *word == '{';
    snprintf(value, room, "%.*s", (int)strcspn(word + is_braced, is_braced ? "}" : " "), word + is_braced);
}

static inline void bmc_plumed_keep_action_(bmc_plumed_input_ *input, const char *action) {
    const size_t size = strlen(action) + 1;
    char *grown = (char *)realloc(input->actions, input->length + size);
    if (!grown) {
        bmc_plumed_say_(input->failure, BMC_ERROR_MEMORY, "no memory for the PLUMED input; ");
        return;
    }
    memcpy(grown + input->length, action, size);
    input->actions = grown, input->length += size;
    bmc_plumed_digest_(&input->digest, action, size);
    for (const char *word = action; *word; word = bmc_plumed_next_word_(word)) {
        if (!bmc_plumed_is_among_(word, "FILE NDX_FILE REFERENCE* STRUCTURE TEMPLATE")) continue;
        char path[FILENAME_MAX];
        size_t length = 0;
        bmc_plumed_value_(word, path, sizeof path);
        char *text = bmc_plumed_file_text_(path, &length);
        if (text) bmc_plumed_digest_(&input->digest, text, length);
        free(text);
    }
}

static inline void bmc_plumed_read_file_(bmc_plumed_input_ *input, const char *path, int depth);

// Each complaint ends in "; ", so that all come at once.
static inline void bmc_plumed_sort_action_(bmc_plumed_input_ *input, const char *action, int depth) {
    const char *name = bmc_plumed_action_name_(action), *fault = NULL;
    if (bmc_plumed_is_among_(name, BMC_PLUMED_BIASES_)) {
        fault = BMC_PLUMED_BIAS_ADVICE_;
    } else if (bmc_plumed_is_among_(name, BMC_PLUMED_MEMORIES_)) {
        fault = "depends on time or on earlier steps, which a saved state lacks: remove it";
    } else if (bmc_plumed_is_among_(name, BMC_PLUMED_OUTSIDERS_)) {
        fault = "needs more than the positions and the box: remove it";
    } else if (bmc_plumed_is_among_(name, "INCLUDE")) {
        char path[FILENAME_MAX];
        const char *word = name;
        while (*word && !bmc_plumed_is_among_(word, "FILE")) word = bmc_plumed_next_word_(word);
        bmc_plumed_value_(word, path, sizeof path);
        if (depth < BMC_PLUMED_DEEPEST_INCLUDE_) bmc_plumed_read_file_(input, path, depth + 1);
        else fault = "leads round in a circle";
    } else if (!bmc_plumed_is_among_(name, BMC_PLUMED_OUTPUTS_)) {
        bmc_plumed_keep_action_(input, action);
    }
    if (fault) bmc_plumed_say_(input->failure, BMC_ERROR_UNSUPPORTED, "%.*s %s; ", (int)strcspn(name, " "), name, fault);
}

// Appends the words of one line to `action`, without its comment, and returns the next line.
static inline const char *bmc_plumed_take_line_(const char *line, char *action, size_t *length) {
    const char *const blanks = " \t\r";
    for (line += strspn(line, blanks); !strchr("#\n", *line); line += strspn(line, blanks)) {
        const size_t size = strcspn(line, " \t\r#\n");
        if (*length > 0) action[(*length)++] = ' ';
        memcpy(action + *length, line, size);
        *length += size, line += size;
    }
    action[*length] = 0;
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

// An action is one line, or runs from a line that ends in "..." to one that begins so.
static inline void bmc_plumed_read_text_(bmc_plumed_input_ *input, const char *text, int depth) {
    char *action = (char *)malloc(strlen(text) + 1);
    if (!action) bmc_plumed_say_(input->failure, BMC_ERROR_MEMORY, "no memory for the PLUMED input; ");
    while (action && *text) {
        size_t length = 0;
        text = bmc_plumed_take_line_(text, action, &length);
        if (length >= 4 && strcmp(action + length - 4, " ...") == 0) {
            size_t before = length -= 4;
            int is_closed = 0;
            while (*text && !is_closed) {
                before = length, text = bmc_plumed_take_line_(text, action, &length);
                is_closed = length > before && bmc_plumed_is_among_(action + before + 1, "...");
            }
            if (!is_closed) {
                bmc_plumed_say_(input->failure, BMC_ERROR_ARGUMENT, "no line of \"...\" ends \"%.40s\"; ", action);
                break;
            }
            action[before] = 0;
        }
        if (bmc_plumed_is_among_(action, "ENDPLUMED")) break;
        if (*action) bmc_plumed_sort_action_(input, action, depth);
    }
    free(action);
}

static inline void bmc_plumed_read_file_(bmc_plumed_input_ *input, const char *path, int depth) {
    size_t length = 0;
    char *text = bmc_plumed_file_text_(path, &length);
    if (text) bmc_plumed_read_text_(input, text, depth);
    else bmc_plumed_say_(input->failure, BMC_ERROR_ARGUMENT, "cannot read \"%s\": %s; ", path, strerror(errno));
    free(text);
}

// From `text` if there is one, or else from the file. The caller frees `actions`.
static inline bmc_plumed_input_ bmc_plumed_read_input_(const char *text, const char *path, bmc_message *failure) {
    bmc_message complaints = {BMC_OK, ""};
    bmc_plumed_input_ input = {NULL, 0, 0xcbf29ce484222325u, &complaints};
    if (text) bmc_plumed_read_text_(&input, text, 0);
    else bmc_plumed_read_file_(&input, path, 0);
    if (complaints.code != BMC_OK) {
        bmc_plumed_say_(failure, complaints.code, "in the PLUMED input, %.*s", (int)strlen(complaints.text) - 2,
                        complaints.text);
    }
    input.failure = NULL;
    return input;
}

#endif
