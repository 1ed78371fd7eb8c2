// Runs a LAMMPS script, and keeps what it defines. This is a part of lammps.hpp, and not of the interface.
//
// library.h gives a fix's name but not its style or arguments. So the script is given to LAMMPS a command at a time, with
// its variables filled in, and the commands that choose the next line are followed here.
#ifndef BIFURCATION_LAMMPS_SCRIPT_HPP
#define BIFURCATION_LAMMPS_SCRIPT_HPP

#include <fstream>
#include <map>
#include <set>
#include <utility>

#include "lammps_fix.hpp"
#include "lammps_library.hpp"

namespace bmc::detail::lammps {

// The last command that defined each thing.
struct Definitions {
    std::map<std::string, Fix> fixes;
    // By their IDs. The variables are those with a formula.
    std::map<std::string, Words> computes, variables, regions, dynamic_groups;
    // By the command's name: pair_style, run_style and so on.
    std::map<std::string, Words> styles;

    bool has_style(const std::string &command, const std::string &part) const {
        return styles.count(command) && contains(join(styles.at(command)), part);
    }

    void record(const Words &words) {
        const auto word = [&](size_t place) { return place < words.size() ? words[place] : ""; };
        const std::string name = words[0], id = word(1);
        if (name == "clear") *this = {{}, {}, variables, {}, {}, {}};
        else if (name == "fix" && words.size() >= Fix::FIRST_ARGUMENT) fixes[id] = {words};
        else if (name == "unfix") fixes.erase(id);
        else if (name == "compute" && words.size() >= Fix::FIRST_ARGUMENT) computes[id] = words;
        else if (name == "uncompute") computes.erase(id);
        else if (name == "variable" && is_among(word(2), "equal atom vector")) variables[id] = words;
        else if (name == "variable" && word(2) == "delete") variables.erase(id);
        else if (name == "region" && word(2) == "delete") regions.erase(id);
        else if (name == "region") regions[id] = words;
        else if (name == "group" && word(2) == "dynamic") dynamic_groups[id] = words;
        else if (name == "group" && is_among(word(2), "static delete")) dynamic_groups.erase(id);
        else if (is_among(name, "atom_style pair_style bond_style kspace_style run_style")) styles[name] = words;
        for (auto &[own_id, fix] : fixes) {
            const bool is_own_compute = name == "compute_modify" && (id == own_id + "_temp" || id == own_id + "_press");
            if (is_own_compute || (name == "fix_modify" && id == own_id)) fix.changes.push_back(words);
            fix.has_run = fix.has_run || (name == "run" && number_in(id) > 0);
        }
    }
};

class Script {
public:
    Script(const Library &library, const std::string &path) : library_(library) {
        require(std::ifstream(path).peek() != EOF, "cannot read the script " + path + ", or it is empty");
        include(path);
        library_.command("echo none");
    }

    const Definitions &definitions() const { return definitions_; }
    // Which commands were left out.
    const Words &notes() const { return notes_; }

    // The files that it has read and not written, itself among them.
    Words files() const {
        Words found;
        std::set_difference(read_.begin(), read_.end(), written_.begin(), written_.end(), std::back_inserter(found));
        return found;
    }

    // Whether any line reads this variable, even one that was not run.
    bool uses(const std::string &variable) const {
        const auto has = [&](const std::string &part) { return contains(text_, part); };
        const Words names = names_in(text_);
        return std::count(names.begin(), names.end(), "v_" + variable) || has("${" + variable + "}") ||
               (variable.size() == 1 && has("$" + variable)) || has("," + variable + ")") || has("next " + variable);
    }

private:
    struct Place {
        std::string path;
        std::shared_ptr<const Words> lines;
        size_t next = 0;
    };

    // Lines that `&` or triple quotes continue are joined.
    Place open(const std::string &path) {
        std::ifstream file(path);
        require(file.is_open(), "cannot read the script " + path);
        Words lines;
        std::string whole;
        const auto end_line = [&] { lines.push_back(whole.substr(0, find_unquoted(whole, '#'))), whole.clear(); };
        for (std::string line; std::getline(file, line);) {
            whole += line.substr(0, line.find_last_not_of(BLANKS) + 1);
            size_t triples = 0;
            for (size_t at = 0; (at = whole.find(R"(""")", at)) != std::string::npos; at += 3) ++triples;
            if (!whole.empty() && whole.back() == '&') whole.pop_back();
            else if (triples % 2 == 1) whole += '\n';
            else end_line();
        }
        end_line();
        if (read_.insert(path).second) text_ += join(lines, "\n") + '\n';
        return {path, std::make_shared<const Words>(std::move(lines))};
    }

    void include(const std::string &path) {
        constexpr size_t DEEPEST = 64;
        require(places_.size() < DEEPEST, "the script " + path + " includes itself");
        places_.push_back(open(path));
        while (!has_quit_ && places_.back().next < places_.back().lines->size()) {
            const std::string line = (*places_.back().lines)[places_.back().next++];
            obey(line);
        }
        require(has_quit_ || label_.empty(), "the script " + places_.back().path + " has no label " + label_);
        places_.pop_back();
    }

    // LAMMPS fills in the variables of a string-style variable as it does those of a command.
    std::string filled_in(const std::string &text) {
        if (!contains(text, "$")) return text;
        return aside("variable bmc_text string " + as_word(text)), library_.text("bmc_text");
    }

    Words words_of(std::string line) {
        for (size_t at = 0; (at = find_unquoted(line, '$', at)) < line.size();) {
            size_t end = at + 1;
            if (line[end] == '{') end = line.find('}', end);
            for (int depth = 0; line[at + 1] == '(' && end < line.size(); ++end) {
                depth += (line[end] == '(') - (line[end] == ')');
                if (depth == 0) break;
            }
            require(end < line.size(), "a variable is not closed in `" + line + "`");
            const std::string value = filled_in(line.substr(at, end + 1 - at));
            line.replace(at, end + 1 - at, value), at += value.size();
        }
        return split(line);
    }

    void obey(const std::string &line) {
        // On the way to a label, a variable need not exist.
        if (has_quit_ || (!label_.empty() && line.compare(std::min(line.find_first_not_of(BLANKS), line.size()), 5, "label") != 0)) return;
        const Words words = words_of(line);
        if (words.empty()) return;
        const std::string &name = words[0];
        if (is_among(name, "label jump include if")) require(words.size() > 1, "`" + name + "` needs an argument");
        if (name == "label") label_ = words[1] == label_ ? "" : label_;
        else if (name == "jump") jump(words);
        else if (name == "include") include(filled_in(words[1]));
        else if (name == "if") choose(words);
        else if (name == "quit") quit(words);
        else if (is_among(name, "hyper prd tad")) notes_.push_back("`" + name + "` is left out, since this run takes its place");
        // Errors are looked for in the one log.
        else if (!is_among(name, "log echo")) pass_on(words);
    }

    void quit(const Words &words) {
        require(words.size() == 1 || number_in(words[1]) == 0, "the script has ended with `" + join(words) + "`");
        has_quit_ = true;
    }

    void jump(const Words &words) {
        if (std::exchange(skips_jump_, false)) return;
        if (words[1] == "SELF") places_.back().next = 0;
        else places_.back() = open(words[1]);
        if (words.size() > 2) label_ = words[2];
    }

    // if condition then commands... elif condition commands... else commands...
    void choose(const Words &words) {
        require(words.size() > 3 && words[2] == "then", "`" + as_command(words) + "` needs `then` and a command");
        for (size_t first = 0, end; first < words.size(); first = end) {
            const bool is_last = words[first] == "else";
            const size_t commands = first + (first == 0 ? 3 : is_last ? 1 : 2);
            for (end = commands; end < words.size() && !is_among(words[end], "elif else");) ++end;
            require(commands < end, "`" + as_command(words) + "` has a branch with no command");
            if (!is_last && !holds(words[first + 1])) continue;
            for (size_t i = commands; i < end; ++i) obey(words[i].substr(0, find_unquoted(words[i], '#')));
            return;
        }
    }

    bool holds(const std::string &condition) {
        aside("if " + as_word(condition) + " then 'variable bmc_text string yes' else 'variable bmc_text string no'");
        return library_.text("bmc_text") == "yes";
    }

    // Not for the log.
    void aside(const std::string &line) {
        if (std::exchange(is_echoed_, false)) library_.command("echo none");
        library_.command(line);
    }

    void pass_on(const Words &words) {
        if (!std::exchange(is_echoed_, true)) library_.command("echo log");
        library_.command(as_command(words));
        if (words[0] == "next") skips_jump_ = skips_jump_ || !library_.has("variable", words[1]);
        note_files(words), definitions_.record(words);
        // LAMMPS itself runs the commands after `every N`.
        const auto every = std::find(words.begin(), words.end(), "every");
        if (words[0] != "run" || words.end() - every < 3) return;
        for (auto line = every + 2; line != words.end(); ++line) {
            const std::string name = split(*line + " NULL")[0];
            require(!is_among(name, "if include jump"), "`run` may not have `" + name + "` after `every`: write a loop with `jump`",
                    BMC_ERROR_UNSUPPORTED);
            if (is_among(name, "fix unfix fix_modify compute_modify variable region")) definitions_.record(words_of(*line));
        }
    }

    void note_files(const Words &words) {
        const std::string &name = words[0];
        if (begins_with(name, "write_") || is_among(name, "dump restart")) written_.insert(words.begin() + 1, words.end());
        const bool is_input_fix = name == "fix" && words.size() > Fix::FIRST_ARGUMENT && !Fix{words}.leaves_dynamics_alone();
        const bool is_file_variable = name == "variable" && words.size() > 2 && contains(words[2], "file");
        if (!is_input_fix && !is_file_variable && !begins_with(name, "read_") && !contains(name, "_coeff") &&
            !is_among(name, "molecule pair_style")) {
            return;
        }
        const char *potentials = std::getenv("LAMMPS_POTENTIALS");
        for (size_t i = is_input_fix ? Fix::FIRST_ARGUMENT : 1; i < words.size(); ++i) {
            if (!std::isnan(number_in(words[i])) || (is_input_fix && is_among(words[i - 1], "file out"))) continue;
            const std::string shared = std::string(potentials ? potentials : ".") + '/' + words[i];
            if (std::ifstream(words[i]).peek() != EOF) read_.insert(words[i]);
            else if (std::ifstream(shared).peek() != EOF) read_.insert(shared);
        }
    }

    Library library_;
    Definitions definitions_;
    std::vector<Place> places_;
    std::set<std::string> read_, written_;
    Words notes_;
    // All its lines, and the label that is being looked for.
    std::string text_, label_;
    bool skips_jump_ = false, has_quit_ = false, is_echoed_ = false;
};

}  // namespace bmc::detail::lammps

#endif
