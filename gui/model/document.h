// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

namespace securend::gui {

/// A document is a scenario as its author wrote it, with comments and layout.
class Document {
public:
    /// A new document holds the built-in demo.
    Document();

    /// Throws InputError if the file cannot be read as text. A fault in the scenario is kept as
    /// `fault()`, so that it can be mended in the editor.
    static Document load(const std::filesystem::path& path);

    /// Loads the scenario of a run's folder. The document has no file of its own, so saving leaves
    /// the run alone.
    static Document of_run(const std::filesystem::path& folder);

    const std::string& text() const { return text_; }
    /// The scenario comes from the last text that was valid.
    const scenario::Scenario& scenario() const { return scenario_; }
    /// Says what is wrong with the text, with file and line. It is empty if the text is valid.
    const std::string& fault() const { return fault_; }
    /// Gives 0 if there is no fault, or if the fault has no line.
    std::size_t fault_line() const;

    const std::filesystem::path& path() const { return path_; }
    bool has_file() const { return has_file_; }
    bool is_modified() const { return text_ != saved_text_; }
    /// Tells whether something typed would be lost. What the controls set is kept in the run's
    /// record.
    bool has_unsaved_typing() const { return typed_ && is_modified(); }

    void set_text(std::string text);

    /// Changes values in place. If the text's layout defeats that, the text is written afresh, and
    /// the result is false if comments were lost. Throws InputError, and changes nothing, if the
    /// scenario would not be valid.
    bool apply(const std::vector<scenario::Setting>& settings);

    /// The files that the scenario names stay the same ones. Returns false as `apply` does.
    bool save(const std::filesystem::path& path);

private:
    Document(std::string text, std::filesystem::path path, bool has_file);

    void parse();
    bool rewrite(const std::vector<scenario::Setting>& settings, const scenario::Scenario& wanted);

    std::string text_;
    std::string saved_text_;
    std::filesystem::path path_;
    bool has_file_ = false;
    bool typed_ = false;
    scenario::Scenario scenario_;
    std::string fault_;
};

}  // namespace securend::gui
