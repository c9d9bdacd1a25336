// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/paced_air.h"

#include "air/directory.h"
#include "air/server.h"

#include <dlfcn.h>

#include <filesystem>
#include <random>

namespace securend::air {
namespace {

std::string random_air_name() {
    std::random_device entropy;
    return "air-" + std::to_string(std::uniform_int_distribution<std::uint64_t>()(entropy));
}

class OwnedAir final : public PacedAir {
public:
    explicit OwnedAir(AirSpec spec)
        : name_(spec.name),
          air_(std::make_shared<LiveAir>(std::move(spec), std::nullopt)),
          id_(publish(air_)) {
        if (!name_.empty()) {
            serve();
        }
    }

    ~OwnedAir() override { air_->release(); }

    std::string device_args(const std::string& radio) const override {
        // The radio goes by its number, since a name may hold characters that UHD's arguments
        // cannot.
        return "type=virtual,own_air=" + id_ + ",radio=" + std::to_string(air_->index_of(radio));
    }

    Attachment share(const std::string& radio) override {
        const std::size_t index = air_->share(radio);
        serve();
        return {name_, index};
    }

    void detach(const std::string& radio) override { air_->detach(radio); }
    void advance(double duration_s) override { air_->advance(duration_s); }
    double elapsed_s() const override { return air_->elapsed_s(); }
    std::vector<RadioTruth> truth() const override { return air_->truth(); }
    Traffic traffic(const std::string& radio) const override { return air_->traffic(radio); }
    void await_bursts(const std::string& radio, std::uint64_t count) override {
        air_->await_bursts(radio, count);
    }
    void update(AirSpec spec) override { air_->update(std::move(spec)); }
    void inject(const std::string& radio, const Fault& fault) override {
        air_->inject(radio, fault);
    }
    void release() override { air_->release(); }

private:
    void serve() {
        const std::lock_guard lock(serving_);
        if (name_.empty()) {
            name_ = random_air_name();
        }
        if (!server_) {
            server_ = std::make_unique<Server>(air_, name_, Server::Lifetime::until_destroyed);
        }
    }

    std::string name_;
    std::shared_ptr<LiveAir> air_;
    std::string id_;
    std::mutex serving_;
    std::unique_ptr<Server> server_;
};

std::filesystem::path library_folder() {
    static const char anchor = 0;
    Dl_info library{};
    if (dladdr(&anchor, &library) == 0) {
        throw std::runtime_error("cannot tell where the air's library is");
    }
    return std::filesystem::canonical(library.dli_fname).parent_path();
}

}  // namespace

std::string device_args(const Attachment& attachment) {
    check_air_name(attachment.air);
    return "type=virtual,air=" + attachment.air + ",radio=" + std::to_string(attachment.radio);
}

std::unique_ptr<PacedAir> PacedAir::create(AirSpec spec) {
    load_uhd_module();
    return std::make_unique<OwnedAir>(std::move(spec));
}

void load_uhd_module() {
    const std::filesystem::path folder = library_folder();
    // The module is looked for in the build tree, and then in an installed tree.
    for (const char* place : {"../uhd-modules", "uhd/modules"}) {
        const std::filesystem::path module = folder / place / SECUREND_MODULE_FILE;
        if (!std::filesystem::exists(module)) {
            continue;
        }
        if (dlopen(module.c_str(), RTLD_NOW) == nullptr) {
            // NOLINTNEXTLINE(concurrency-mt-unsafe): glibc keeps one message for each thread.
            throw std::runtime_error(std::string("cannot load the virtual USRP: ") + dlerror());
        }
        return;
    }
    throw std::runtime_error("cannot find the virtual USRP, " SECUREND_MODULE_FILE ", in " +
                             folder.string() + "/uhd/modules or ../uhd-modules");
}

}  // namespace securend::air
