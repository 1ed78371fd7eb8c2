// Progress, the result as text and as JSON, and transition paths.
#pragma once

#include <cerrno>

#include "team.hpp"

inline const char *shots_name(int32_t shots) { return shots == BMC_SHOTS_TWO_WAY ? "two-way" : "forward"; }

inline void print_progress(const Run &run, double legs_a_second) {
    const bmc::PassageResult now = run.result();
    std::fprintf(stderr, "%.2e legs: ", double(now.legs));
    if (now.is_pilot) {
        std::fprintf(stderr, "the pilot has %zu levels, with %s shots\n", now.levels, shots_name(now.shots));
        return;
    }
    const double seconds = std::max(0.0, double(now.forecast_legs) - double(now.legs)) / std::max(legs_a_second, 1e-9);
    std::fprintf(stderr, "%.0f repeats, rate %.3e +- %.0f%%, about %.0f:%02.0f:%02.0f to go\n", double(now.repeats),
                 now.rate, 100 * now.rel_error, std::floor(seconds / 3600), std::floor(std::fmod(seconds, 3600) / 60),
                 std::floor(std::fmod(seconds, 60)));
}

inline void print_result(const Run &run, int32_t status) {
    const bmc::PassageResult result = run.result();
    if (result.rate == 0) std::printf("no rate, after %.2e legs\n", double(result.legs));
    else {
        std::printf("rate %.3e +- %.1f%% in LAMMPS's unit of time, from %.0f repeats and %.2e legs with %s shots: %s\n",
                    result.rate, 100 * result.rel_error, double(result.repeats), double(result.legs),
                    shots_name(result.shots), result.reliable ? "reliable" : "NOT RELIABLE");
    }
    if (status == BMC_BUDGET) std::puts("the goal is not met: raise --max-legs, and the run will go on");
    for (const bmc_message &warning : run.warnings()) std::printf("warning: %s\n", warning.text);
    std::fflush(stdout);
}

// JSON has no infinity.
inline std::string json_number(double value) {
    char text[32] = "null";
    if (std::isfinite(value)) std::snprintf(text, sizeof text, "%.17g", value);
    return text;
}

inline std::string json_text(const std::string &text) {
    std::string escaped = "\"";
    for (const char letter : text) {
        if (letter == '"' || letter == '\\') escaped += '\\';
        escaped += letter;
    }
    return escaped + '"';
}

inline std::string json_fields(std::initializer_list<std::pair<const char *, double>> fields, const char *separator) {
    std::string text;
    for (const auto &[name, value] : fields) {
        text += (text.empty() ? "" : separator) + json_text(name) + ": " + json_number(value);
    }
    return text;
}

inline std::string json_list(const std::vector<double> &values) {
    std::string text;
    for (const double value : values) text += (text.empty() ? "" : ", ") + json_number(value);
    return "[" + text + "]";
}

inline std::string json_routes(const Run &run) {
    std::string text;
    size_t index = 0;
    for (const bmc::Route &route : run.routes()) {
        text += (index == 0 ? "{" : ", {") + json_fields({{"share", route.share}, {"share_error", route.share_error}}, ", ");
        text += ", \"landmark\": " + json_list(run.route_landmark(index++)) + "}";
    }
    return "[" + text + "]";
}

inline std::string json(const Run &run, int32_t status, double seconds, bmc::LammpsEngine::Seconds in_lammps) {
    const bmc::PassageResult r = run.result();
    std::string warnings, levels;
    for (const bmc_message &warning : run.warnings()) {
        warnings += warnings.empty() ? "{" : ", {";
        warnings += "\"code\": " + json_text(bmc_code_name(warning.code)) + ", \"text\": " + json_text(warning.text) + "}";
    }
    for (size_t index = 0; index < r.levels; ++index) {
        const bmc::PassageLevel level = run.level(index);
        levels += index == 0 ? "\n    {" : ",\n    {";
        levels += json_fields({{"threshold", level.threshold}, {"ln_p", level.ln_p}, {"rel_error", level.rel_error},
                               {"fraction", level.fraction}, {"tries", double(level.tries)}, {"legs", level.legs},
                               {"tau", level.tau}, {"acceptance", level.acceptance}, {"carried", level.carried}}, ", ") + "}";
    }
    std::ostringstream text;
    text << "{\n  \"status\": " << json_text(bmc_code_name(status)) << ",\n  \"reliable\": " << (r.reliable ? "true" : "false")
         << ",\n  \"warnings\": [" << warnings << "],\n  \"shots\": " << json_text(r.shots == BMC_SHOTS_TWO_WAY ? "two_way" : "forward")
         << ",\n  \"ln_ci95\": [" << json_number(r.ln_ci95[0]) << ", " << json_number(r.ln_ci95[1]) << "],\n  "
         << json_fields({{"rate", r.rate}, {"ln_rate", r.ln_rate}, {"rel_error", r.rel_error}, {"mean_time", r.mean_time},
                         {"flux", r.flux}, {"p", r.p}, {"ln_p", r.ln_p}, {"duration", r.duration},
                         {"duration_error", r.duration_error}, {"repeats", double(r.repeats)}, {"legs", double(r.legs)},
                         {"forecast_legs", double(r.forecast_legs)}, {"seconds", seconds},
                         {"leg_seconds", in_lammps.legs}, {"restore_seconds", in_lammps.restores}}, ",\n  ")
         << ",\n  \"is_learned\": " << (r.is_learned ? "true" : "false") << ",\n  \"importance\": "
         << json_list(run.importance()) << ",\n  \"routes\": " << json_routes(run)
         << ",\n  \"levels\": [" << levels << "\n  ]\n}\n";
    return text.str();
}

// A file is written under another name and then renamed, so a kill never leaves a part of it.
inline std::string draft_of(const std::string &path) { return path + ".partial"; }

inline void publish(const std::string &path, bool is_written = true) {
    if (is_written && std::rename(draft_of(path).c_str(), path.c_str()) == 0) return;
    refuse("--output: cannot write " + path + ": " + std::strerror(errno));
}

inline void write_text(const std::string &path, const std::string &text) {
    std::ofstream file(draft_of(path));
    file << text, file.close();
    publish(path, !file.fail());
}

// A frame's step counts from the path's beginning.
inline void write_path(const std::string &path, const Team &team, const Run &run, bmc::LammpsEngine &engine) {
    std::string append = "no";
    for (const bmc::Frame &frame : run.path()) {
        const State state = team.fetch(run, frame.slot, 0);
        if (team.walker() > 0) continue;
        engine.restore(state);
        engine.command("reset_timestep " + std::to_string(std::llround(frame.time / engine.timestep())));
        engine.command("write_dump all custom \"" + draft_of(path) + "\" id type x y z ix iy iz modify sort id append " +
                       std::exchange(append, "yes"));
    }
    if (team.is_first()) publish(path);
}
