// The words of a LAMMPS command. This is a part of lammps.hpp, and not of the interface.
#ifndef BIFURCATION_LAMMPS_WORDS_HPP
#define BIFURCATION_LAMMPS_WORDS_HPP

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <sstream>

#include "../bifurcation.hpp"

namespace bmc::detail::lammps {

using Words = std::vector<std::string>;

inline constexpr char BLANKS[] = " \t\n\v\f\r";

inline void require(bool holds, const std::string &text, int32_t code = BMC_ERROR_ARGUMENT) {
    if (!holds) throw Error(code, text);
}

inline bool is_among(const std::string &word, const std::string &list) {
    return !word.empty() && (" " + list + " ").find(" " + word + " ") != std::string::npos;
}

inline bool begins_with(const std::string &word, const std::string &start) { return word.rfind(start, 0) == 0; }
inline bool contains(const std::string &text, const std::string &part) { return text.find(part) != std::string::npos; }

// NaN for any other word.
inline double number_in(const std::string &word) {
    char *end;
    const double number = std::strtod(word.c_str(), &end);
    return word.empty() || *end ? NAN : number;
}

inline std::string digits(double value, int precision = 17) {
    std::ostringstream text;
    text.imbue(std::locale::classic()), text.precision(precision), text << value;
    return text.str();
}

inline std::string join(const Words &words, const std::string &between = " ") {
    std::string line;
    for (const std::string &word : words) line += (line.empty() ? "" : between) + word;
    return line;
}

// The quotation mark that opens at this place, or nothing.
inline std::string quote_at(const std::string &line, size_t place) {
    if (line.compare(place, 3, R"(""")") == 0) return R"(""")";
    return line[place] == '"' || line[place] == '\'' ? line.substr(place, 1) : "";
}

// The first such character from `place` on that is not in quotes, or the end of the line.
inline size_t find_unquoted(const std::string &line, char wanted, size_t place = 0) {
    while (place < line.size() && line[place] != wanted) {
        const std::string quote = quote_at(line, place);
        const size_t close = quote.empty() ? place : line.find(quote, place + quote.size());
        if (close == std::string::npos) return line.size();
        place = close + std::max<size_t>(quote.size(), 1);
    }
    return place;
}

// Without their quotes.
inline Words split(const std::string &line) {
    Words words;
    for (size_t place = 0; (place = line.find_first_not_of(BLANKS, place)) != std::string::npos;) {
        const std::string quote = quote_at(line, place);
        const size_t first = place + quote.size();
        const size_t end = quote.empty() ? line.find_first_of(BLANKS, first) : line.find(quote, first);
        require(quote.empty() || end != std::string::npos, "a quote is not closed in `" + line + "`");
        words.push_back(line.substr(first, end - first));
        place = std::min(end, line.size()) + quote.size();
    }
    return words;
}

// What LAMMPS reads as this one word, whatever it holds.
inline std::string as_word(const std::string &text) {
    if (!text.empty() && text.find_first_of(std::string(BLANKS) + "\"'#$&") == std::string::npos) return text;
    if (text.empty()) return "''";
    if (!contains(text, "\"")) return '"' + text + '"';
    if (!contains(text, "'")) return "'" + text + "'";
    require(!contains(text, R"(""")") && text.back() != '"', "LAMMPS has no way to quote " + text);
    return R"(""")" + text + R"(""")";
}

inline std::string as_command(Words words) {
    for (std::string &word : words) word = as_word(word);
    return join(words);
}

// The runs of letters, digits and underscores, such as v_angle and step.
inline Words names_in(std::string text) {
    std::replace_if(text.begin(), text.end(), [](unsigned char c) { return !std::isalnum(c) && c != '_'; }, ' ');
    return split(text);
}

}  // namespace bmc::detail::lammps

#endif
