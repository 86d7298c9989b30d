#include "show.h"
#include <algorithm>
#include <array>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

static std::optional<std::pair<int, char>> find(const std::vector<int> &values, int wanted) {
  for (int value : values)
    if (value == wanted) return std::pair(value, 'x');
  return std::nullopt;
}

int main() {
  std::array<int, 4> array = {4, 1, 3, 2};
  std::sort(array.begin(), array.end(), [](int a, int b) { return a > b; });
  std::vector<int> values(array.begin(), array.end());
  for (int i = 0; i < 9; i++) values.push_back(i * i);
  values.erase(values.begin() + 1), values.insert(values.begin(), 50), values.resize(15);
  for (int value : values) show(value);
  show(std::accumulate(values.begin(), values.end(), 0)), show(values.at(2));
  show(find(values, 9)->second), show(find(values, 99).has_value());
  std::vector<std::vector<bool>> grid(2, std::vector<bool>(70));
  grid[1][65] = true;
  show(grid[1][65] + 2 * grid[0][65]);
  std::map<int, int> map;
  for (int value : values) map[value % 5] += value;
  for (auto [key, value] : map) show(key), show(value);
  std::list<int> list = {1, 2};
  list.push_front(3), show(list.front() + list.size());
  auto owner = std::make_unique<std::tuple<int, long>>(1, 2);
  std::function<long(int)> function = [&](int by) { return std::get<1>(*owner) * by; };
  show(function(21));
  std::string text = "short";
  for (int i = 0; i < 4; i++) text += text.substr(1, 6) + "!";
  show(text.size()), show(text.find('!')), show(text[25]), show(text < "short");
}
