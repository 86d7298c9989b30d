// A subscript that only sizeof sees is never evaluated. One that a macro drops may be there in another build.
#define SEND(items, count) send(items, (count) * sizeof((items)[0]))
#define LOG(value)
static int sent;
static void send(const void *bytes, int size) { sent += size; }

int main(int argc, char **argv) {
  int one = 0, two[2] = {0};
  SEND(&one, 1); // alarm: index_bound -> refuted
  LOG(two[argc]); // alarm: index_bound -> unknown
  SEND(&one, two[argc]); // alarm: index_bound -> confirmed
}
