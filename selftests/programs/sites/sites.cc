// SPDX-License-Identifier: GPL-2.0-only
// A hot hash table beside a cold vector. Usage: sites SECONDS
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <unordered_map>
#include <vector>

namespace store {

constexpr unsigned long KEYS = 1500000;

std::vector<long> load_archive()
{
	return std::vector<long>(2 << 20, 1);
}

void build_index(std::unordered_map<long, long> &index)
{
	for (unsigned long key = 0; key < KEYS; key++)
		index[key] = key; // the index
}

} // namespace store

int main(int, char **argv)
{
	std::unordered_map<long, long> index;
	auto archive = store::load_archive();
	unsigned long at = 1, sum = archive[1];

	store::build_index(index);
	std::cout << std::endl;
	for (auto end = time(nullptr) + atoi(argv[1]); time(nullptr) < end;) {
		for (int i = 0; i < 100000; i++) {
			at = at * 6364136223846793005UL + 1;
			sum += index.find((at >> 20) % store::KEYS)->second;
		}
	}
	_Exit(sum == 0);
}
