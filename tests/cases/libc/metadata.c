// File status, directories, limits and temporary files.
// args: --strategy dfs --unwind 8
#include <assert.h>
#include <dirent.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
_Static_assert(sizeof(struct stat) == 144 && offsetof(struct stat, st_size) == 48, "the model's layout");
_Static_assert(offsetof(struct dirent, d_name) == 19 && _SC_PAGESIZE == 30, "the model's layout");

int main(void) {
  struct stat status;
  if (stat("data", &status)) return 1; // alarm: mem_access -> refuted
  assert(status.st_size >= 0); // alarm: assertion -> refuted
  int pages = 100 / sysconf(_SC_PAGESIZE); // alarm: division_by_zero -> refuted
  char name[] = "aXXXXXX";
  if (mkstemp(name) < 0) return mkstemp("XXXXXX"); // alarm: mem_access -> confirmed
  assert(name[0] == 'a' && name[6]); // alarm: assertion -> refuted
  DIR *directory = opendir(".");
  if (!directory) return readdir(directory) != NULL; // alarm: null_dereference -> confirmed
  struct dirent *entry = readdir(directory);
  if (entry) assert(!entry->d_name[255]); // alarm: assertion -> refuted
  closedir(directory);
  return pages;
}
