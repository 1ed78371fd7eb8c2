// checkpoints write FILE    saves each case in the middle of two levels, and at its end
// checkpoints resume FILE   goes on from each of the former, and must reach the latter, byte for byte
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cases.h"

enum { ROOM = 1 << 17, SWEEPS_INTO_LEVEL = 3 };
enum { IN_PILOT, IN_REPEAT, AT_END, MOMENTS };

typedef struct {
    uint32_t length;
    unsigned char bytes[ROOM];
} checkpoint;

static checkpoint saved[MOMENTS], reached;

static void save(bmc_run *run, checkpoint *out) {
    size_t length;
    check(bmc_checkpoint_size(run, &length, &message));
    check(bmc_save(run, out->bytes, ROOM, &message));
    out->length = (uint32_t)length;
}

static void write_case(const run_case *chosen, bmc_run *run, FILE *file) {
    bmc_info info = BMC_INIT(bmc_info);
    memset(saved, 0, sizeof saved);
    for (int sweeps = 0; advance(chosen, run);) {
        check(bmc_get_info(run, &info, &message));
        sweeps = info.level == 1 ? sweeps + 1 : 0;
        if (sweeps == 1 + SWEEPS_INTO_LEVEL) save(run, &saved[info.is_pilot ? IN_PILOT : IN_REPEAT]);
    }
    save(run, &saved[AT_END]);
    for (const checkpoint *next = saved; next < saved + MOMENTS; ++next) {
        require(next->length > 0, chosen->name, "the pilot and a repeat both sample level 1");
        const size_t written = fwrite(next, sizeof next->length + next->length, 1, file);
        require(written == 1, chosen->name, "its checkpoints are written");
    }
}

static void resume_case(const run_case *chosen, bmc_run *run, size_t workspace_bytes, FILE *file) {
    for (checkpoint *next = saved; next < saved + MOMENTS; ++next) {
        const int is_whole = fread(&next->length, sizeof next->length, 1, file) == 1 &&
                             next->length <= ROOM && fread(next->bytes, next->length, 1, file) == 1;
        require(is_whole, chosen->name, "the file holds its checkpoints");
    }
    for (const checkpoint *from = saved; from < saved + AT_END; ++from) {
        check(bmc_load(run, from->bytes, from->length, &message));
        for (size_t length; advance(chosen, run);) {
            check(bmc_checkpoint_size(run, &length, &message));
            require(length <= workspace_bytes * (8 / sizeof(size_t)), chosen->name,
                    "a checkpoint is at most the workspace, times two on a 32-bit target");
        }
        save(run, &reached);
        require(memcmp(&reached, &saved[AT_END], sizeof reached.length + reached.length) == 0, chosen->name,
                "the resumed run ends with the same bytes");
    }
}

int main(int argc, char **argv) {
    require(argc == 3, "usage", "checkpoints write|resume FILE");
    const int writes = strcmp(argv[1], "write") == 0;
    FILE *file = fopen(argv[2], writes ? "wb" : "rb");
    require(file != NULL, argv[2], "the file opens");
    for (const run_case *chosen = cases; chosen < cases + case_count; ++chosen) {
        void *workspace;
        size_t bytes;
        bmc_run *run = begin(chosen, &workspace, &bytes);
        if (writes) write_case(chosen, run, file);
        else resume_case(chosen, run, bytes, file);
        free(workspace);
    }
    if (!writes) printf("%u cases resumed to the same bytes\n", (unsigned)case_count);
    return fclose(file) != 0;
}
