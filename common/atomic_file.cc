// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/atomic_file.h"

#include "common/input_error.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

namespace securend {
namespace {

bool write_all(int descriptor, std::string_view content) {
    while (!content.empty()) {
        const ssize_t written = ::write(descriptor, content.data(), content.size());
        if (written >= 0) {
            content.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno != EINTR) {
            return false;
        }
    }
    return ::fsync(descriptor) == 0;
}

bool move_into_place(const std::string& draft, const std::filesystem::path& path,
                     IfExists if_exists) {
    if (if_exists == IfExists::refuse) {
        if (::renameat2(AT_FDCWD, draft.c_str(), AT_FDCWD, path.c_str(), RENAME_NOREPLACE) == 0) {
            return true;
        }
        // Network file systems lack the flag, so there the check is a step of its own.
        if (errno != EINVAL) {
            return false;
        }
        if (::access(path.c_str(), F_OK) == 0) {
            errno = EEXIST;
            return false;
        }
    }
    return std::rename(draft.c_str(), path.c_str()) == 0;
}

[[noreturn]] void fail(const std::filesystem::path& path, int error) {
    if (error == EEXIST) {
        throw InputError(path.string(), 0, "exists already, and was left as it is");
    }
    if (error == ENOENT || error == ENOTDIR || error == EISDIR || error == EACCES) {
        throw InputError(path.string(), 0,
                         "cannot be written: " + std::generic_category().message(error));
    }
    throw std::system_error(error, std::generic_category(), "cannot write " + path.string());
}

}  // namespace

void write_file_atomically(const std::filesystem::path& path, std::string_view content,
                           IfExists if_exists, Readers readers) {
    // The rename would put a plain file in the place of /dev/null.
    if (std::error_code ignored; std::filesystem::is_other(path, ignored)) {
        throw InputError(path.string(), 0, "is a pipe or a device, and was left as it is");
    }
    const std::string draft = fmt::format("{}.{}.part", path.string(), ::gettid());
    ::unlink(draft.c_str());
    const int descriptor = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                                  readers == Readers::owner ? 0600 : 0666);
    if (descriptor < 0) {
        fail(path, errno);
    }
    const bool done = write_all(descriptor, content) && move_into_place(draft, path, if_exists);
    const int error = errno;
    ::close(descriptor);
    if (!done) {
        ::unlink(draft.c_str());
        fail(path, error);
    }
}

}  // namespace securend
