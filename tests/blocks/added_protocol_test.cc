// SPDX-License-Identifier: GPL-3.0-or-later
// Built with the example of CONTRIBUTING.md registered.
#include "protocol/blind_spot.h"
#include "tests/protocol/two_nodes.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>

namespace securend::protocol::testing {
namespace {

using ::securend::testing::content_of;
using ::testing::HasSubstr;

TEST(AddedProtocol, ThePageShowsTheTestedFileAndTheRealList) {
    const std::filesystem::path root = SECUREND_SOURCE_DIR;
    const std::string page = content_of(root / "CONTRIBUTING.md");
    EXPECT_THAT(page, HasSubstr("```cpp\n" + content_of(root / "docs/examples/cr_tlr.cc") + "```"));
    EXPECT_THAT(page, HasSubstr("`gr-securend/lib/protocol/CMakeLists.txt`"));
    EXPECT_THAT(content_of(root / "gr-securend/lib/protocol/CMakeLists.txt"),
                HasSubstr("    cr_tl\n"));
}

TEST(AddedProtocol, AcceptsOnlyADirectPeerWithinRange) {
    EXPECT_THAT(kind_names(), ::testing::Contains("cr-tlr"));
    EXPECT_EQ(TwoNodes("cr-tlr", 99.0).decide().verdict, Verdict::accept);
    EXPECT_EQ(TwoNodes("cr-tlr", 102.0).decide().reason, "relayed-or-too-far");
    EXPECT_EQ(TwoNodes("cr-tl", 102.0).decide().verdict, Verdict::accept);

    TwoNodes relayed("cr-tlr", 30.0);
    relayed.delay({{"challenge", 40e-9}, {"response", 40e-9}, {"final", 40e-9}});
    EXPECT_EQ(relayed.decide().reason, "relayed-or-too-far");
}

TEST(AddedProtocol, HasSignaturesAndABlindSpotOfItsOwn) {
    TwoNodes mixed("cr-tlr", 30.0);
    mixed.bob.settings.policy.kind = find_kind("cr-tl");
    EXPECT_EQ(mixed.decide().reason, reason::kBadSignature);

    const Policy policy{.kind = find_kind("cr-tlr"), .tolerance_m = 3.0};
    EXPECT_NEAR(blind_spot(policy, 0.0, 0.0).value().every_frame_s, 3.0 / kC, 1e-15);
}

}  // namespace
}  // namespace securend::protocol::testing
