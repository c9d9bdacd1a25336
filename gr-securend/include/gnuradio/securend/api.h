// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_securend_EXPORTS
#define SECUREND_API __GR_ATTR_EXPORT
#else
#define SECUREND_API __GR_ATTR_IMPORT
#endif
