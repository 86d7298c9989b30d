/* A shim reads one system header as Clang does at -O0, while the user's code sees the macros of its own build.
   Otherwise glibc would use GCC's own types and built-ins, and its inline and _chk functions would bypass our models. */
#pragma push_macro("__GNUC__")
#pragma push_macro("__GNUC_MINOR__")
#pragma push_macro("__clang__")
#pragma push_macro("__clang_major__")
#pragma push_macro("__clang_minor__")
#pragma push_macro("__has_feature")
#pragma push_macro("__has_extension")
#pragma push_macro("_MSC_VER")
#pragma push_macro("__OPTIMIZE__")
#pragma push_macro("__NO_INLINE__")
#pragma push_macro("__FAST_MATH__")
#pragma push_macro("__FINITE_MATH_ONLY__")
#undef __GNUC__
#undef __GNUC_MINOR__
#undef __clang__
#undef __clang_major__
#undef __clang_minor__
#undef _MSC_VER
#undef __OPTIMIZE__
#undef __NO_INLINE__
#undef __FAST_MATH__
#undef __FINITE_MATH_ONLY__
#define __GNUC__ 4
#define __GNUC_MINOR__ 2
#define __clang__ 1
#define __clang_major__ 22
#define __clang_minor__ 1
#define __NO_INLINE__ 1
#define __FINITE_MATH_ONLY__ 0
#ifndef __has_extension
#define __has_extension(name) 1
#endif
#ifndef __has_feature
#define __has_feature(name) 0
#endif
