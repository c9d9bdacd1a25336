// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/worker.h"

#include <utility>

namespace securend::gui {

Worker::Worker(Job job, std::unique_ptr<Worker> previous)
    : thread_([this, job = std::move(job), previous = std::move(previous)]() mutable {
          previous.reset();
          work(job);
      }) {}

Worker::~Worker() {
    stop();
    thread_.join();
}

void Worker::work(const Job& job) {
    try {
        if (!stopped_) {
            job(*this);
        }
    } catch (const std::exception& error) {
        post([&](Mail& mail) {
            mail.failure = error.what();
            mail.failure_is_bad_input = dynamic_cast<const InputError*>(&error) != nullptr;
        });
    }
    post([](Mail& mail) { mail.done = true; });
}

void Worker::stop() {
    const std::scoped_lock lock(mutex_);
    stopped_ = true;
    woken_.notify_all();
}

std::optional<Mail> Worker::take_mail() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(mail_, std::nullopt);
}

void Worker::request(const std::vector<scenario::Setting>& settings, bool cycle_protocols) {
    const std::scoped_lock lock(mutex_);
    for (const scenario::Setting& setting : settings) {
        std::erase_if(requests_.settings, [&](const scenario::Setting& earlier) {
            return earlier.key == setting.key || earlier.key.starts_with(setting.key + ".");
        });
        requests_.settings.push_back(setting);
    }
    ++requests_.count;
    requests_.cycle_protocols = cycle_protocols;
}

std::size_t Worker::requests_made() {
    const std::scoped_lock lock(mutex_);
    return requests_.count;
}

void Worker::post(const std::function<void(Mail&)>& write) {
    const std::scoped_lock lock(mutex_);
    if (!mail_) {
        mail_ = Mail{};
    }
    write(*mail_);
    while (mail_->entries.size() > Mail::kMostEntries) {
        mail_->entries.pop_front();
    }
}

Requests Worker::take_requests() {
    const std::scoped_lock lock(mutex_);
    return {std::exchange(requests_.settings, {}), requests_.count, requests_.cycle_protocols};
}

void Worker::rest_until(std::chrono::steady_clock::time_point time) {
    std::unique_lock lock(mutex_);
    woken_.wait_until(lock, time, [&] { return stopped_.load(); });
}

}  // namespace securend::gui
