// Counts the checks of a test, and names those that fail.
#pragma once

#include <atomic>
#include <cstdio>

inline std::atomic<int> passed, failed;

#define CHECK(...) ((__VA_ARGS__) ? passed++ : (std::printf("%s:%d: %s\n", __FILE__, __LINE__, #__VA_ARGS__), failed++))
