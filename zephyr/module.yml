# West looks for this at the top of a repository. A copy of c/ has its own.
name: hmpolar
build:
  cmake: c
  kconfig: c/zephyr/Kconfig
