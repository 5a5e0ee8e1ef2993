// Preloaded into a process, imitates two habits of network file systems.
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static int is_folder_opened;

static int ends_with(const char *text, const char *end) {
  return text && strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

// An NFS client remembers that `shared/late.txt` was missing, until its folder is opened.
int statx(int at, const char *path, int flags, unsigned mask, struct statx *found) {
  if (!is_folder_opened && ends_with(path, "/shared/late.txt")) return errno = ENOENT, -1;
  return ((typeof(statx) *)dlsym(RTLD_NEXT, "statx"))(at, path, flags, mask, found);
}

DIR *opendir(const char *path) {
  is_folder_opened |= ends_with(path, "/shared");
  return ((typeof(opendir) *)dlsym(RTLD_NEXT, "opendir"))(path);
}

// Lustre answers so unless it is mounted with `flock`.
int flock(int file, int operation) {
  if (getenv("NO_FLOCK")) return errno = ENOSYS, -1;
  return ((typeof(flock) *)dlsym(RTLD_NEXT, "flock"))(file, operation);
}
