// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/fields.h"

#include <string_view>

namespace securend::controller {

/// Walks a scenario's schema, and hands each key that names a file to a function that may change
/// it.
class FileVisitor final : public scenario::Fields {
public:
    using OnFile = std::function<void(std::string_view key, std::filesystem::path& file)>;

    static void visit(scenario::Scenario& scenario, OnFile on_file) {
        FileVisitor visitor(std::move(on_file));
        describe_scenario(visitor, scenario);
    }

    bool has(const char* /*key*/, bool in_scenario) override { return in_scenario; }
    void other_keys(std::vector<scenario::Setting>& /*settings*/) override {}

private:
    using Limits = scenario::Limits;

    explicit FileVisitor(OnFile on_file) : on_file_(std::move(on_file)) {}

    void value(const char* key, std::filesystem::path& file) override { on_file_(key, file); }
    void table(const char* /*key*/, const Body& body) override { body(*this); }
    void element(const char* /*key*/, std::size_t /*index*/, const Body& body) override {
        body(*this);
    }
    std::size_t length(const char* /*key*/, std::size_t in_scenario) override {
        return in_scenario;
    }

    void missing(const char* /*key*/) override {}
    void value(const char* /*key*/, bool& /*flag*/) override {}
    void value(const char* /*key*/, double& /*number*/, Limits /*limits*/) override {}
    void value(const char* /*key*/, std::int64_t& /*count*/, Limits /*limits*/) override {}
    void value(const char* /*key*/, std::string& /*text*/) override {}
    void value(const char* /*key*/, std::string& /*word*/, const Words& /*choices*/) override {}
    void value(const char* /*key*/, scenario::Position& /*position_m*/) override {}
    void value(const char* /*key*/, Words& /*names*/) override {}

    OnFile on_file_;
};

}  // namespace securend::controller
