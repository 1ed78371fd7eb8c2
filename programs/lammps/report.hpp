// Progress, the result as text and as JSON, and transition paths.
#pragma once

#include <cerrno>

#include "../common/atomic_file.h"
#include "../common/findings.h"
#include "team.hpp"

inline void print_progress(const Run &run, double legs_a_second) {
    const bmc::PassageResult now = run.result();
    std::fprintf(stderr, "%.2e legs: ", double(now.legs));
    if (!now.is_pilot) std::fprintf(stderr, "%.0f repeats", double(now.repeats));
    else if (now.shots == BMC_SHOTS_REACTIVE_FLUX) std::fputs("the pilot is making the umbrella", stderr);
    else std::fprintf(stderr, "the pilot has %zu levels, with %s shots", now.levels, shots_name(now.shots));
    if (now.rate > 0) std::fprintf(stderr, ", rate %.3e +- %.0f%%", now.rate, 100 * now.rel_error);
    if (now.forecast_legs == 0) return void(std::fputc('\n', stderr));
    const double seconds = std::max(0.0, double(now.forecast_legs) - double(now.legs)) / std::max(legs_a_second, 1e-9);
    std::fprintf(stderr, ", about %.0f:%02.0f:%02.0f to go\n", std::floor(seconds / 3600),
                 std::floor(std::fmod(seconds, 3600) / 60), std::floor(std::fmod(seconds, 60)));
}

inline std::vector<bmc_profile_point> profile_of(const Run &run) {
    const std::vector<bmc::ProfilePoint> profile = run.profile();
    return {profile.begin(), profile.end()};
}

inline void print_result(const Run &run, int32_t status) {
    const bmc::PassageResult result = run.result();
    if (result.rate == 0) std::printf("no rate, after %.2e legs\n", double(result.legs));
    else {
        const std::string shots = result.is_brute_force ? "" : std::string(" with ") + shots_name(result.shots) + " shots";
        std::printf("rate %.3e +- %.1f%% in LAMMPS's unit of time, from %.0f repeats and %.2e legs%s: %s\n",
                    result.rate, 100 * result.rel_error, double(result.repeats), double(result.legs),
                    shots.c_str(), result.reliable ? "reliable" : "NOT RELIABLE");
    }
    print_findings("  ", &result, profile_of(run).data());
    if (status == BMC_BUDGET) std::puts("the goal is not met: raise --max-legs, and the run will go on");
    for (const bmc_message &warning : run.warnings()) std::printf("warning: %s\n", warning.text);
    std::fflush(stdout);
}

// The likeliest first. There are none unless B is any escape.
inline std::vector<std::pair<bmc::Product, Escape>> products_of(const Run &run, const Catalogue &catalogue) {
    std::vector<std::pair<bmc::Product, Escape>> all;
    for (const bmc::Product &product : catalogue.escapes.empty() ? std::vector<bmc::Product>() : run.products()) {
        const auto found = catalogue.escapes.find(product.label);
        all.emplace_back(product, found == catalogue.escapes.end() ? Escape{NAN, {}} : found->second);
    }
    std::stable_sort(all.begin(), all.end(), [](auto &one, auto &other) { return one.first.rate > other.first.rate; });
    return all;
}

inline void print_products(const Run &run, const Catalogue &catalogue) {
    for (const auto &[product, escape] : products_of(run, catalogue)) {
        std::printf("product at a rate of %.3e +- %.0f%%: energy %+.3g", product.rate, 100 * product.rel_error, escape.energy);
        for (const Move &move : escape.moves) {
            std::printf(", atom %.0f by (%.2f, %.2f, %.2f)", double(move.id), move.by[0], move.by[1], move.by[2]);
        }
        std::putchar('\n');
    }
    std::fflush(stdout);
}

inline void put_numbers(json_writer *json, std::initializer_list<std::pair<const char *, double>> fields) {
    for (const auto &[key, value] : fields) json_number(json, key, value);
}

inline void put_list(json_writer *json, const char *key, const std::vector<double> &values) {
    json_numbers(json, key, values.data(), values.size());
}

inline void put_routes(json_writer *json, const Run &run) {
    json_open_list(json, "routes");
    size_t index = 0;
    for (const bmc::Route &route : run.routes()) {
        json_open_object(json, nullptr);
        put_numbers(json, {{"share", route.share}, {"share_error", route.share_error}});
        put_list(json, "landmark", run.route_landmark(index++));
        json_close_object(json);
    }
    json_close_list(json);
}

inline void put_products(json_writer *json, const Run &run, const Catalogue &catalogue) {
    json_open_list(json, "products");
    for (const auto &[product, escape] : products_of(run, catalogue)) {
        json_open_object(json, nullptr);
        put_numbers(json, {{"rate", product.rate}, {"rel_error", product.rel_error}, {"share", product.share},
                           {"share_error", product.share_error}, {"energy", escape.energy}});
        json_open_list(json, "moves");
        for (const Move &move : escape.moves) {
            json_open_object(json, nullptr);
            json_count(json, "id", move.id), json_numbers(json, "by", move.by.data(), 3);
            json_close_object(json);
        }
        json_close_list(json), json_close_object(json);
    }
    json_close_list(json);
}

inline void put_levels(json_writer *json, const Run &run) {
    json_open_list(json, "levels");
    for (size_t index = 0, count = run.result().levels; index < count; ++index) {
        const bmc::PassageLevel level = run.level(index);
        json_open_object(json, nullptr);
        put_numbers(json, {{"threshold", level.threshold}, {"ln_p", level.ln_p}, {"rel_error", level.rel_error},
                           {"fraction", level.fraction}, {"tries", double(level.tries)}, {"legs", level.legs},
                           {"tau", level.tau}, {"acceptance", level.acceptance}, {"carried", level.carried}});
        json_close_object(json);
    }
    json_close_list(json);
}

inline void require_output(bool holds, const std::string &path) {
    if (!holds) refuse("--output: cannot write " + path + ": " + std::strerror(errno));
}

inline void write_json(const std::string &path, const Run &run, int32_t status, double seconds, const Engine &engine) {
    const Engine::Seconds in_lammps = engine.seconds();
    const bmc::PassageResult r = run.result();
    draft_file draft;
    require_output(open_draft(&draft, path.c_str()), path);
    json_writer writer = json_begin(draft.stream, JSON_TALL), *json = &writer;
    json_text(json, "status", bmc_code_name(status));
    json_flag(json, "reliable", r.reliable);
    json_open_list(json, "warnings");
    for (const bmc_message &warning : run.warnings()) json_message(json, nullptr, bmc_code_name(warning.code), warning.text);
    json_close_list(json);
    json_numbers(json, "ln_ci95", r.ln_ci95, 2);
    put_numbers(json, {{"rate", r.rate}, {"ln_rate", r.ln_rate}, {"rel_error", r.rel_error}, {"mean_time", r.mean_time},
                       {"flux", r.flux}, {"p", r.p}, {"ln_p", r.ln_p}, {"duration", r.duration},
                       {"duration_error", r.duration_error}, {"repeats", double(r.repeats)}, {"legs", double(r.legs)},
                       {"forecast_legs", double(r.forecast_legs)}, {"seconds", seconds},
                       {"leg_seconds", in_lammps.legs}, {"restore_seconds", in_lammps.restores}});
    put_numbers(json, {{"leg", double(engine.choices().steps)}, {"a", engine.choices().a_edge}});
    json_flag(json, "has_umbrella", engine.has_umbrella());
    json_open_list(json, "notes");
    for (const std::string &note : engine.notes()) json_text(json, nullptr, note.c_str());
    json_close_list(json);
    json_flag(json, "is_learned", r.is_learned);
    put_list(json, "importance", run.importance());
    put_findings(json, &r, profile_of(run).data());
    put_products(json, run, engine.catalogue), put_routes(json, run), put_levels(json, run);
    json_end(json);
    require_output(publish_draft(&draft), path);
}

inline void write_frames(const std::string &path, const std::vector<bmc::Frame> &frames, const Team &team, const Run &run,
                         Engine &engine) {
    draft_file draft{};
    if (team.is_first()) require_output(open_draft(&draft, path.c_str()), path);
    Team::broadcast(MPI_COMM_WORLD, draft.path);
    for (const bmc::Frame &frame : frames) {
        const State state = team.fetch(run, frame.slot, 0);
        if (team.walker() > 0) continue;
        engine.take_umbrella(nullptr), engine.restore(state);
        engine.command("reset_timestep " + std::to_string(std::llround(frame.time / engine.timestep())));
        engine.command("write_dump all custom " + words::as_word(draft.path) +
                       " id type x y z ix iy iz modify sort id append yes format float %.10g");
    }
    if (team.is_first()) require_output(publish_draft(&draft), path);
}

// Their steps only number them.
inline void write_transition_states(const std::string &path, const Team &team, const Run &run, Engine &engine) {
    std::vector<bmc::Frame> frames;
    for (const size_t slot : run.transition_states()) frames.push_back({slot, double(frames.size()) * engine.timestep()});
    if (!frames.empty()) write_frames(path, frames, team, run, engine);
}
