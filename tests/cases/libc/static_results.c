// Two results may be one object or two, as in glibc.
// args: --timeout 3
#include <dirent.h>
#include <pwd.h>
#include <time.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
  if (__VERIFIER_nondet_int()) {
    DIR *folder = opendir(".");
    struct dirent *first = folder ? readdir(folder) : 0, *second = first ? readdir(folder) : 0;
    return second ? 1 / (first == second) : 0; // alarm: division_by_zero -> possible
  }
  if (__VERIFIER_nondet_int()) {
    time_t now = 0;
    struct tm local, universal;
    localtime_r(&now, &local);
    gmtime_r(&now, &universal);
    return 1 / (local.tm_zone == universal.tm_zone); // alarm: division_by_zero -> possible
  }
  struct passwd *user = getpwuid(1);
  if (!user || !user->pw_uid) return 0;
  getpwuid(0);
  return 1 / user->pw_uid; // alarm: division_by_zero -> possible|unknown
}
