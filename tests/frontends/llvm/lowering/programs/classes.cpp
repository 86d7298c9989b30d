#include "show.h"
#include <new>

struct Noisy {
  int id;
  explicit Noisy(int id) : id(id) { show(id); }
  Noisy(const Noisy &other) : id(other.id + 100) { show(id); }
  ~Noisy() { show(-id); }
};
static Noisy global(1);

struct Base { int base = 2; virtual int value() const { return base; } virtual ~Base() { show(20); } };
struct Left : virtual Base { int left = 3; int value() const override { return base + left; } };
struct Right : virtual Base { int right = 4; virtual int other(int by) { return right * by; } };
struct Both final : Left, Right {
  int other(int by) override { return left * by; }
  int plain(int by) { return right + by; }
  ~Both() override { show(21); }
};

template <typename T, int N> struct Stack {
  T items[N];
  int size = 0;
  Stack &operator<<(const T &item) { items[size++] = item; return *this; }
  T pop() { return items[--size]; }
};
template <typename... Numbers> auto sum(Numbers... numbers) { return (numbers + ...); }

static int by_value(Noisy noisy) { return noisy.id; }
static int once() { static Noisy local(7); return local.id++; }
struct Empty {};
static Empty pass(Empty empty, int &out) { out++; return empty; }

int main() {
  Both *both = new Both;
  Right *right = both;
  Base *base = right;
  show(base->value()), show(right->other(5));
  int (Both::*methods[])(int) = {&Both::other, &Both::plain};
  int Left::*field = &Left::left;
  for (auto method : methods) show((both->*method)(both->*field));
  delete base;
  Stack<int64_t, 3> stack;
  stack << 4 << sum(1, 2LL, 3);
  show(stack.pop()), show(stack.pop()), show(once()), show(once());
  Noisy *many = new Noisy[2]{Noisy(8), Noisy(9)};
  int copied = by_value(many[1]);
  show(copied > 5 && Noisy(10).id ? Noisy(11).id : Noisy(12).id);
  delete[] many;
  alignas(Noisy) char place[sizeof(Noisy)];
  (new (place) Noisy(13))->~Noisy();
  auto add = [&copied, by = 2](int x) mutable { return copied += x + by++; };
  add(1), add(1), pass({}, copied), show(copied);
  int *zeros = new (std::nothrow) int[3]();
  show(zeros[2]);
  delete[] zeros;
}
