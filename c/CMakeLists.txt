# The packet codec as the target hmpolar::packet, as an ESP-IDF component or as a Zephyr module.
cmake_minimum_required(VERSION 3.16...4.0)

file(GLOB hmpolar_sources ${CMAKE_CURRENT_LIST_DIR}/src/*.c)

if(ESP_PLATFORM AND COMMAND idf_component_register)
  idf_component_register(SRCS ${hmpolar_sources} INCLUDE_DIRS src)
  return()
endif()

if(ZEPHYR_CURRENT_MODULE_DIR)
  if(CONFIG_HMPOLAR)
    zephyr_include_directories(src)
    zephyr_library_named(hmpolar)
    zephyr_library_sources(${hmpolar_sources})
  endif()
  return()
endif()

project(hmpolar VERSION 0.2.0 DESCRIPTION "A packet codec for links with bursts of errors" LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" hmpolar_alone)
option(HMPOLAR_INSTALL "Install the library, its header and its package files" ${hmpolar_alone})
option(HMPOLAR_EXAMPLES "Build the example" OFF)
if(hmpolar_alone AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

add_library(hmpolar_packet ${hmpolar_sources})
add_library(hmpolar::packet ALIAS hmpolar_packet)
target_compile_features(hmpolar_packet PUBLIC c_std_99)
target_include_directories(hmpolar_packet PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src>)
set_target_properties(hmpolar_packet PROPERTIES EXPORT_NAME packet WINDOWS_EXPORT_ALL_SYMBOLS ON)

if(HMPOLAR_EXAMPLES)
  add_executable(hmpolar_link examples/link/link.c)
  target_link_libraries(hmpolar_link PRIVATE hmpolar::packet)
endif()

if(HMPOLAR_INSTALL)
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hmpolar)
  install(TARGETS hmpolar_packet EXPORT hmpolar INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY src/hmpolar TYPE INCLUDE)
  install(EXPORT hmpolar NAMESPACE hmpolar:: FILE hmpolarConfig.cmake DESTINATION ${package_dir})
  write_basic_package_version_file(hmpolarConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${PROJECT_BINARY_DIR}/hmpolarConfigVersion.cmake DESTINATION ${package_dir})

  # Paths start from the file's own place, so they hold under `cmake --install --prefix` too.
  file(RELATIVE_PATH to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(hmpolar.pc.in hmpolar.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/hmpolar.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
