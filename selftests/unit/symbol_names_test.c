// SPDX-License-Identifier: GPL-2.0-only
/* Demangling, short names, and the lookup of ranges that overlap. */
#include "lib/testing.h"
#include "symbols/symbols.h"
#include "symbols/symbol_table.h"

TEST(names_are_demangled)
{
	static const char *const names[][2] = {
		{ "main", "main" },
		{ "_Znot a name", "_Znot a name" },
		{ "JS:*f /a@b.js:1", "JS:*f /a@b.js:1" },
		{ "_Znwm@plt", "operator new(unsigned long)@plt" },
		{ "_Z3maxIiET_S0_S0_", "max<int>(int, int)" },
		{ "_ZN1a1bEv.cold", "a::b() [clone .cold]" },
		{ "_ZN4core3fmt5write17h0123456789abcdefE", "core::fmt::write" },
		{ "_ZN4core3fmt5write17h0123456789abcdefE.llvm.123", "core::fmt::write" },
		{ "_RNvNtCs1234_7mycrate3foo3bar", "mycrate::foo::bar" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		EXPECT_STREQ(names[i][1], symbol_demangle(names[i][0]));
}

/* Each parameter is a pair of the one before. */
TEST(a_name_that_doubles_thirty_times_stays_mangled)
{
	char *name = string_copy("_Z1f1AIiiE");

	for (int i = 0; i < 30; i++) {
		char digit = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[i];

		string_append(&name, "S_IS%c_S%c_E", digit, digit);
		if (i == 1)
			EXPECT_HAS(symbol_demangle(name), "A<A<int, int>, A<int, int> >");
	}
	EXPECT_STREQ(name, symbol_demangle(name));
}

TEST(short_names_keep_the_useful_part)
{
	static const char *const names[][2] = {
		{ "std::vector<int, std::allocator<int> >::push_back(int const&)",
		  "std::vector::push_back" },
		{ "(anonymous namespace)::T<(1>2)>::get() const &",
		  "(anonymous namespace)::T::get" },
		{ "a::(anonymous namespace)::f(int)", "a::(anonymous namespace)::f" },
		{ "run(int)::{lambda(char)#1}::operator()(char) const",
		  "run::{lambda#1}::operator()" },
		{ "std::operator<< <char>(std::ostream&, char)", "std::operator<<" },
		{ "A<&B::operator> >::operator->() const", "A::operator->" },
		{ "operator new[](unsigned long)@plt", "operator new[]@plt" },
		{ "name[abi:cxx11](int) [clone .cold]", "name [clone .cold]" },
		{ "<alloc::vec::Vec<T,A> as core::ops::Drop>::drop",
		  "<alloc::vec::Vec as core::ops::Drop>::drop" },
		{ "store::rehash::<fn() -> u8>", "store::rehash" },
		{ "void java.util.HashMap.<init>(int)", "void java.util.HashMap.<init>(int)" },
		{ "int java.lang.String.indexOf(int, int)", "int java.lang.String.indexOf" },
		{ "main.(*Table).Grow", "main.(*Table).Grow" },
		{ "py::<module>:/a.py", "py::<module>:/a.py" },
		{ "JS:*fill /a.js:1:14", "JS:*fill /a.js:1:14" },
		{ "cut<short(", "cut<short(" },
		{ "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		EXPECT_STREQ(names[i][1], symbol_short_name(names[i][0]));
}

TEST(the_last_range_wins_as_in_a_painted_array)
{
	for (int round = 0; round < 200; round++) {
		struct symbol_table table = {};
		const char *painted[300] = {};

		for (int i = 0; i < round; i++) {
			int start = random() % 250, size = random() % 40;
			char *name = string_format("%d", i);

			for (int at = start; at < start + size; at++)
				painted[at] = name;
			symbol_table_add(&table, start, size, name);
		}
		symbol_table_index(&table);
		for (size_t at = 0; at < ARRAY_SIZE(painted); at++) {
			struct named_range *range = symbol_table_find(&table, at);

			ASSERT_EQ(painted[at], range ? range->name : NULL);
		}
		symbol_table_free(&table);
	}
}

TEST_HARNESS_MAIN
