// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/line_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace securend {

LineFile::LineFile(std::filesystem::path path)
    : path_(std::move(path)),
      descriptor_(::open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) {
        throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
    }
}

LineFile::~LineFile() {
    ::close(descriptor_);
}

void LineFile::append(std::string_view lines) {
    const off_t whole_bytes = ::lseek(descriptor_, 0, SEEK_END);
    while (!lines.empty()) {
        const ssize_t written = ::write(descriptor_, lines.data(), lines.size());
        if (written >= 0) {
            lines.remove_prefix(static_cast<std::size_t>(written));
        } else if (const int error = errno; error != EINTR) {
            [[maybe_unused]] const int ignored = ::ftruncate(descriptor_, whole_bytes);
            throw std::system_error(error, std::generic_category(),
                                    "cannot write " + path_.string());
        }
    }
}

}  // namespace securend
