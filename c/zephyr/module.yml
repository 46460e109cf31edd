name: hmpolar
build:
  cmake: .
  kconfig: zephyr/Kconfig
